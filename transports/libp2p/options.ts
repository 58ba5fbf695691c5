import type { Libp2p, PrivateKey } from "@libp2p/interface"

/** A certificate chain and its secret key, both as PEM text. */
export interface Certificate {
  readonly cert: string
  readonly key: string
}

export interface OwnInstanceOptions {
  /**
   * Where to listen, as multiaddrs such as `/ip4/127.0.0.1/tcp/0`, or with `/ws` or `/wss` at the end for browsers.
   * Without this, the node only dials.
   */
  readonly listen?: string | readonly string[]
  /** For listening on `/wss`. */
  readonly tls?: Certificate | undefined
  /**
   * A `server` carries connections between nodes that cannot listen, such as tabs. A `client` dials through one, and is
   * reached through one that it is connected to.
   */
  readonly circuitRelay?: "client" | "server" | undefined
  readonly node?: undefined
}

export type Libp2pOptions =
  | OwnInstanceOptions
  | {
      /**
       * A running instance whose key is the node's, which is left running. Or a function that makes one from the
       * node's key, which is stopped with the node.
       */
      readonly node: Libp2p | ((privateKey: PrivateKey) => Promise<Libp2p>)
      readonly listen?: undefined
    }
