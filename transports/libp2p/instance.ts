/** The libp2p instance that the transport makes when it is given none. It finds no peers and speaks nothing else. */
import { getCiphers } from "node:crypto"
import { BroadcastChannel } from "node:worker_threads"
import { noise, pureJsCrypto } from "@chainsafe/libp2p-noise"
import { yamux } from "@chainsafe/libp2p-yamux"
import type { Libp2p, PrivateKey } from "@libp2p/interface"
import { tcp } from "@libp2p/tcp"
import { createLibp2p } from "libp2p"
import { limits } from "../../src/core/limits.ts"

// Node gives up on each address of a name but the last after 250 ms, which is less than a distant peer needs.
const dialOpts = { noDelay: true, autoSelectFamilyAttemptTimeout: 3000 }

// Noise takes its cipher from `node:crypto` unless told otherwise, and Bun's lacks it.
const noiseOptions = getCiphers().includes("chacha20-poly1305") ? {} : { crypto: pureJsCrypto }

export const createInstance = async (privateKey: PrivateKey, listen: readonly string[]): Promise<Libp2p> => {
  // libp2p opens a channel for good. Deno's global one has no `unref`, and so would keep the process alive.
  if (!("unref" in globalThis.BroadcastChannel.prototype)) Object.assign(globalThis, { BroadcastChannel })
  const instance = await createLibp2p({
    start: false,
    privateKey,
    addresses: { listen: [...listen] },
    transports: [tcp({ dialOpts, listenOpts: { noDelay: true } })],
    connectionEncrypters: [noise(noiseOptions)],
    streamMuxers: [yamux({ streamOptions: { maxStreamWindowSize: limits.libp2pWindowMaxBytes } })],
    // The engine pings its peers, and limits their number and their rate.
    connectionMonitor: { enabled: false },
    connectionManager: {
      maxConnections: limits.libp2pConnectionsMax,
      inboundConnectionThreshold: limits.unfinishedHandshakesMax,
      maxIncomingPendingConnections: limits.unfinishedHandshakesMax,
      inboundUpgradeTimeout: limits.handshakeTimeoutMs,
    },
  })
  // A connection that opens no stream never reaches the engine, so nothing else would end it.
  instance.addEventListener("connection:open", ({ detail: connection }) => {
    const endIfUnused = () => {
      if (connection.streams.every(({ protocol }) => !protocol))
        connection.abort(new Error("It was not used."))
    }
    setTimeout(endIfUnused, limits.handshakeTimeoutMs).unref()
  })
  return instance
}
