/** An encrypted transport on which the peer's key is proven. libp2p takes long to load, so that waits for `start`. */
import type { Libp2p, PrivateKey } from "@libp2p/interface"
import * as Effect from "effect/Effect"
import type { Transport } from "../../src/ports/transport.ts"
import { parseTarget } from "./target.ts"

export type Libp2pOptions =
  | {
      /** Where to listen, as multiaddrs such as `/ip4/127.0.0.1/tcp/0`. Without this, the node only dials. */
      readonly listen?: string | readonly string[]
      readonly node?: undefined
    }
  | {
      /**
       * A running instance whose key is the node's, which is left running. Or a function that makes one from the
       * node's key, which is stopped with the node.
       */
      readonly node: Libp2p | ((privateKey: PrivateKey) => Promise<Libp2p>)
      readonly listen?: undefined
    }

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

/** Talks to Sapwood, over TCP with Noise and yamux, or over whatever a given instance has. */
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
