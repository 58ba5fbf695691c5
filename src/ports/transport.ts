import type * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import type { KeyUnavailable, NetworkUnavailable, PeerUnreachable } from "../core/errors.ts"
import type { NodeId } from "../core/ids.ts"

/** An ordered pipe of bytes to one node, in both directions. The engine puts gossip and Git streams through it. */
export interface Connection {
  /** Proven if the transport is secure, and otherwise only claimed. */
  readonly peer: NodeId
  /** Where the peer is, to show to people. */
  readonly address: string
  /** The IP address or name that rate limits apply to. Without one, none does. */
  readonly host?: string | undefined
  /** The next bytes, or nothing once the connection is over. The peer is held back while nobody reads. */
  readonly read: Effect.Effect<Uint8Array | undefined>
  /** Waits while the peer is behind. Writes do not interleave. After the end they are dropped. */
  readonly write: (bytes: Uint8Array) => Effect.Effect<void>
  /** Ends it at once, on both sides. What has not arrived may be lost. */
  readonly close: Effect.Effect<void>
}

/** The node that a transport is started for. */
export interface LocalNode {
  readonly id: NodeId
  /** The 32 secret bytes of its Ed25519 key. Not every signer gives them out. */
  readonly seed: Effect.Effect<Uint8Array, KeyUnavailable>
  /** Proves the key. `bytes` must begin with the text `sapwood-transport-proof:`. A node always gives this. */
  readonly sign?: (bytes: Uint8Array) => Effect.Effect<Uint8Array, KeyUnavailable>
  /** Takes a connection that another node made. */
  readonly accept: (connection: Connection) => void
  /** Says that the machine is back online or awake. The node then dials and pings at once. A node always gives this. */
  readonly wake?: () => void
}

export interface Endpoint {
  /** What other nodes pass to `connect`. Each names this node. */
  readonly addresses: readonly string[]
  readonly dial: (address: string) => Effect.Effect<Connection, PeerUnreachable>
}

export interface Transport {
  readonly name: string
  /** Whether its connections are encrypted, with the peer's key proven. Only then do private repositories use it. */
  readonly isSecure: boolean
  /** The node that an address names, if this transport dials such addresses. */
  readonly nodeAt: (address: string) => NodeId | undefined
  /** For an address that takes longer to reach than the usual 10 seconds. A caller's `timeoutMs` comes first. */
  readonly dialTimeoutMs?: (address: string) => number | undefined
  /** Listens until the scope closes, which also ends every connection. */
  readonly start: (
    local: LocalNode,
  ) => Effect.Effect<Endpoint, NetworkUnavailable | KeyUnavailable, Scope.Scope>
}
