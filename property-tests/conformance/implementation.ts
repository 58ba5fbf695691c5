/** All that the kit needs of an implementation. Whatever else it learns, it learns as a peer on the wire. */

export interface Implementation {
  /**
   * Starts a node with a new key and nothing stored. It listens on 127.0.0.1 alone, is on the test network, dials
   * nobody by itself, relays gossip, and seeds only what it is told to. Several run at once.
   */
  readonly start: (options: { readonly signal: AbortSignal }) => Promise<NodeUnderTest>
}

export interface NodeUnderTest {
  /** `z6Mk…` */
  readonly id: string
  /** Where it accepts Radicle's TCP connections, on 127.0.0.1. */
  readonly port: number
  /** Dials `<node id>@127.0.0.1:<port>`. */
  readonly connect: (address: string) => Promise<void>
  readonly seed: (repository: string, scope: "all" | "followed") => Promise<void>
  /** Fetches a seeded repository from a connected peer. Resolves when the fetch is over, even if it failed. */
  readonly fetch: (repository: string, peer: string) => Promise<void>
  /** Each object as `rad cob show` prints it, parsed, or `null` for one that does not load. */
  readonly show: (repository: string, type: string, ids: readonly string[]) => Promise<readonly unknown[]>
  readonly openIssue: (repository: string, title: string, description: string) => Promise<void>
  /** Ends the node and any call that is under way, and removes its data. */
  readonly stop: () => Promise<void>
}
