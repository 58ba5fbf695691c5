import type { Libp2p, PrivateKey } from "@libp2p/interface"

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
