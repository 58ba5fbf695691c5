/** Connections between two nodes that a third one carries. They are encrypted from end to end, like any other. */
import {
  circuitRelayServer,
  type CircuitRelayServerComponents,
  circuitRelayTransport,
} from "@libp2p/circuit-relay-v2"
import { identify } from "@libp2p/identify"
import type { Libp2pEvents, TypedEventTarget } from "@libp2p/interface"
import type { Libp2pOptions as InstanceOptions } from "libp2p"
import { limits } from "../../src/core/limits.ts"

const relay = (components: CircuitRelayServerComponents & { events: TypedEventTarget<Libp2pEvents> }) => {
  const reservations = {
    maxReservations: limits.circuitReservationsMax,
    defaultDataLimit: BigInt(limits.circuitSizeMaxBytes),
    defaultDurationLimit: limits.circuitAgeMaxMs,
  }
  const server = circuitRelayServer({ reservations })(components)
  // The place of a tab that has closed would otherwise stay taken for two hours.
  components.events.addEventListener("peer:disconnect", ({ detail: peer }) =>
    server.reservations.get(peer)?.signal.reset(0),
  )
  return server
}

/** A client learns by `identify` which of its peers is a relay. */
export const withCircuitRelay = (role: unknown, options: InstanceOptions): InstanceOptions => {
  if (role === "client") {
    return {
      ...options,
      addresses: { listen: [...(options.addresses?.listen ?? []), "/p2p-circuit"] },
      transports: [...(options.transports ?? []), circuitRelayTransport()],
      services: { identify: identify() },
    }
  }
  if (role !== "server") throw new Error('`circuitRelay` is "client" or "server"')
  return {
    ...options,
    services: {
      identify: identify({ runOnConnectionOpen: false }),
      relay,
    },
  }
}
