/** An encrypted transport on which the peer's key is proven. libp2p takes long to load, so that waits for `start`. */
import * as Effect from "effect/Effect"
import type { Transport } from "../../src/ports/transport.ts"
import type { Libp2pOptions } from "./options.ts"
import { parseTarget } from "./target.ts"

export type { Libp2pOptions }

/** libp2p needs `Promise.withResolvers`, which Node 20 lacks. */
const supplyWithResolvers = (): void => {
  if ("withResolvers" in Promise) return
  const value = () => {
    const settlers = {}
    const promise = new Promise((resolve, reject) => Object.assign(settlers, { resolve, reject }))
    return { promise, ...settlers }
  }
  Object.defineProperty(Promise, "withResolvers", { value, writable: true, configurable: true })
}

/** Talks to Sapwood, over TCP or WebSockets with Noise and yamux, or over whatever a given instance has. */
export const libp2p = (options: Libp2pOptions = {}): Transport => {
  supplyWithResolvers()
  return {
    name: "libp2p",
    isSecure: true,
    nodeAt: (address) => parseTarget(address)?.node,
    start: (local) =>
      Effect.flatMap(
        Effect.promise(() => import("./endpoint.ts")),
        ({ startEndpoint }) => startEndpoint(options, local),
      ),
  }
}
