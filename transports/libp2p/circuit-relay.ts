/** Connections between two nodes that a third one carries. They are encrypted from end to end, like any other. */
import { circuitRelayServer, circuitRelayTransport } from "@libp2p/circuit-relay-v2"
import { identify } from "@libp2p/identify"
import type { Libp2pOptions as InstanceOptions } from "libp2p"
import { limits } from "../../src/core/limits.ts"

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
  const reservations = {
    maxReservations: limits.circuitReservationsMax,
    defaultDataLimit: BigInt(limits.circuitSizeMaxBytes),
    defaultDurationLimit: limits.circuitAgeMaxMs,
  }
  return {
    ...options,
    services: {
      identify: identify({ runOnConnectionOpen: false }),
      relay: circuitRelayServer({ reservations }),
    },
  }
}
