/** The libp2p instance that the transport makes when it is given none. It finds no peers. */
import { platform } from "#libp2p-platform"
import { yamux } from "@chainsafe/libp2p-yamux"
import type { ConnectionGater, Libp2p, PrivateKey } from "@libp2p/interface"
import { createLibp2p, type Libp2pOptions as InstanceOptions } from "libp2p"
import { limits } from "../../src/core/limits.ts"
import type { OwnInstanceOptions } from "./options.ts"

/** The addresses that the engine is dialling now. */
export type Dials = ReadonlySet<{ readonly multiaddr: string }>

/**
 * The engine decides whom to dial. Left alone, libp2p would dial a relay that the user has disconnected from, and in a
 * browser refuse loopback and `/ws`.
 */
const gaterFor = (dials: Dials): ConnectionGater => ({
  denyDialMultiaddr: () => false,
  denyDialPeer: (peer) => ![...dials].some(({ multiaddr }) => multiaddr.includes(`/p2p/${peer.toString()}`)),
})

export const createInstance = async (
  privateKey: PrivateKey,
  given: OwnInstanceOptions,
  dials: Dials,
): Promise<Libp2p> => {
  const options: InstanceOptions = {
    ...platform.partsOfInstance(given),
    start: false,
    privateKey,
    addresses: { listen: [given.listen ?? []].flat() },
    streamMuxers: [yamux({ streamOptions: { maxStreamWindowSize: limits.libp2pWindowMaxBytes } })],
    connectionGater: gaterFor(dials),
    // The engine pings its peers, and limits their number and their rate.
    connectionMonitor: { enabled: false },
    connectionManager: {
      maxConnections: limits.libp2pConnectionsMax,
      inboundConnectionThreshold: limits.unfinishedHandshakesMax,
      maxIncomingPendingConnections: limits.unfinishedHandshakesMax,
      inboundUpgradeTimeout: limits.handshakeTimeoutMs,
      reconnectRetries: 0,
    },
  }
  const instance = await createLibp2p(
    given.circuitRelay === undefined
      ? options
      : (await import("./circuit-relay.ts")).withCircuitRelay(given.circuitRelay, options),
  )
  // A connection that opens no stream never reaches the engine, so nothing else would end it.
  instance.addEventListener("connection:open", ({ detail: connection }) => {
    const timer = setInterval(() => {
      if (connection.status !== "open") clearInterval(timer)
      else if (connection.streams.every(({ protocol }) => !protocol))
        connection.abort(new Error("It was not used."))
    }, limits.handshakeTimeoutMs)
    connection.addEventListener("close", () => clearInterval(timer))
  })
  return instance
}
