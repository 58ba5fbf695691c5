import * as Schema from "effect/Schema"
import type { Tuning } from "../core/gossip/tuning.ts"
import type { SyncObstacle } from "../core/gossip/obstacle.ts"
import { NodeId, Oid, RepoId } from "../core/ids.ts"
import type { Transport } from "../ports/transport.ts"
import type { Quota } from "./hosting.ts"
import type { Abortable, Call, Feed, Style } from "./style.ts"
import { RefUpdate } from "./sync.ts"

/** A token bucket: how many messages a second a host may send, and how many at once. */
export interface RateLimit {
  readonly fillRate: number
  readonly capacity: number
}

export interface NetworkLimits {
  /** The defaults are 128 and 16. Only connections that the node makes by itself count as outbound. */
  readonly connections?: { readonly inbound?: number; readonly outbound?: number }
  /** By who dialled. The defaults are 5 a second up to 1,024, and 10 a second up to 2,048. */
  readonly rate?: { readonly inbound?: RateLimit; readonly outbound?: RateLimit }
  /** Fetches at once from one peer. The default is 2. */
  readonly fetchConcurrency?: number
  /** How long a transfer may stand still. The default is 30 seconds. */
  readonly fetchTimeoutMs?: number
  /** What one fetch may receive. The default is 500 MiB. */
  readonly packSizeMaxBytes?: number
  /** How long announcements are kept. The default is two weeks. */
  readonly gossipAgeMaxMs?: number
  /** Once there are more than `routesMax` routes (1,000), those older than this (a week) are dropped. */
  readonly routeAgeMaxMs?: number
  readonly routesMax?: number
}

export interface NetworkOptions {
  /** Without one, the node works offline. With several, it bridges them and prefers a secure one. */
  readonly transports?: readonly Transport[]
  /** Addresses to stay connected to. */
  readonly connect?: readonly string[]
  /** Addresses to ask first when cloning, fetching and announcing. */
  readonly preferredSeeds?: readonly string[]
  /** `dynamic` keeps eight connections to nodes from the address book. The default is `static`. */
  readonly peering?: "static" | "dynamic"
  /** Addresses that dynamic peering starts from. */
  readonly bootstrap?: readonly string[]
  /** The `host:port` addresses that the node announces. */
  readonly externalAddresses?: readonly string[]
  /** Whether to pass on others' announcements. By default it does if it has an external address. */
  readonly relay?: boolean
  /** The policy for a repository that has none of its own. The default is `block`. */
  readonly seedingPolicy?: SeedingPolicy
  /** Believes the ids that peers claim over an insecure transport. Only for a link that is secured by other means. */
  readonly trustInsecurePeers?: boolean
  /** The lowest feature level of signed refs to accept. The default is `none`. */
  readonly minimumLevel?: "none" | "root" | "parent"
  readonly limits?: NetworkLimits
  /** By default there is none. */
  readonly quota?: Quota
  /** The timers and the fan-out of gossip. Try a change in the simulator first. */
  readonly gossip?: Partial<Tuning>
}

/** Whose namespaces to replicate: everyone's, those of the delegates and followed nodes, or nobody's. */
export const SeedingPolicy = Schema.Literals(["all", "followed", "block"])
export type SeedingPolicy = typeof SeedingPolicy.Type

export const RepoPolicy = Schema.Struct({ repo: RepoId, policy: SeedingPolicy })
export type RepoPolicy = typeof RepoPolicy.Type

export const NodePolicy = Schema.Struct({
  node: NodeId,
  policy: Schema.Literals(["follow", "block"]),
  alias: Schema.NullOr(Schema.String),
})
export type NodePolicy = typeof NodePolicy.Type

/** Each change gives whether anything changed. */
export interface Policies<S extends Style = "promise"> {
  /** The default scope is the one in force, else `all`. */
  seed(repo: string, options?: { readonly scope?: "all" | "followed" }): Call<S, boolean>
  /** Removes the policy, and keeps the data. */
  unseed(repo: string): Call<S, boolean>
  follow(node: string, options?: { readonly alias?: string }): Call<S, boolean>
  unfollow(node: string): Call<S, boolean>
  /** Takes a repository or a node. */
  block(id: string): Call<S, boolean>
  unblock(id: string): Call<S, boolean>
  /** The stored policies, blocks included. */
  repos(): Call<S, RepoPolicy[]>
  nodes(): Call<S, NodePolicy[]>
  /** The policy in force for a repository, which may be the default. */
  of(repo: string): Call<S, SeedingPolicy>
}

export const Peer = Schema.Struct({
  id: NodeId,
  alias: Schema.NullOr(Schema.String),
  address: Schema.String,
  direction: Schema.Literals(["inbound", "outbound"]),
  transport: Schema.String,
  /** If not, the id is only what the peer claims. */
  secure: Schema.Boolean,
  persistent: Schema.Boolean,
  since: Schema.Number,
})
export type Peer = typeof Peer.Type

/** An entry of the address book. */
export const KnownNode = Schema.Struct({
  id: NodeId,
  alias: Schema.NullOr(Schema.String),
  agent: Schema.NullOr(Schema.String),
  /** Each can be passed to `connect`. */
  addresses: Schema.Array(Schema.String),
  /** The time of its latest node announcement. */
  announcedAt: Schema.NullOr(Schema.Number),
})
export type KnownNode = typeof KnownNode.Type

export const Route = Schema.Struct({ repo: RepoId, node: NodeId })
export type Route = typeof Route.Type

const event = <const Type extends string, const Fields extends Schema.Struct.Fields>(
  type: Type,
  fields: Fields,
) => Schema.Struct({ type: Schema.Literal(type), ...fields })

const announced = { node: NodeId, timestamp: Schema.Number }
const refs = Schema.Array(Schema.Struct({ namespace: NodeId, at: Oid }))

/** What happens on the network. Later releases may add types. */
export const NetworkEvent = Schema.Union([
  event("peerConnected", { node: NodeId }),
  event("peerDisconnected", { node: NodeId, reason: Schema.String }),
  /** `reason` is a word such as `bad-frame`, `bad-signature`, `future-timestamp`, `blocked` or `conflict`. */
  event("peerRefused", { node: NodeId, reason: Schema.String, message: Schema.String }),
  event("nodeAnnounced", { ...announced, alias: Schema.String, addresses: Schema.Array(Schema.String) }),
  event("inventoryAnnounced", { ...announced, repos: Schema.Array(RepoId) }),
  event("refsAnnounced", { ...announced, repo: RepoId, refs }),
  event("localRefsAnnounced", { repo: RepoId, refs, timestamp: Schema.Number }),
  event("refsFetched", { node: NodeId, repo: RepoId, updated: Schema.Array(RefUpdate) }),
  /** `reason` is that of `FetchFailed`, or of a skipped namespace if `namespace` is given. */
  event("fetchRefused", {
    node: NodeId,
    repo: RepoId,
    namespace: Schema.NullOr(NodeId),
    reason: Schema.String,
    message: Schema.String,
  }),
  /** A seed has announced that it holds our namespace at this commit. */
  event("refsSynced", { node: NodeId, repo: RepoId, at: Oid }),
])
export type NetworkEvent = typeof NetworkEvent.Type

/** Counts since the node was opened. Effect users find them as the metrics `sapwood_<name>`. */
export type Counters = Readonly<
  Record<
    | "connectionsOpened"
    | "connectionsRefused"
    | "messagesSent"
    | "messagesReceived"
    | "messagesDropped"
    | "bytesSent"
    | "bytesReceived"
    | "fetchesSucceeded"
    | "fetchesFailed"
    | "fetchesServed",
    number
  >
>

export interface ConnectOptions extends Abortable {
  /** Dial again, with back-off, whenever the connection is lost. */
  readonly persistent?: boolean
  /** The default is 10 seconds. */
  readonly timeoutMs?: number
}

export interface NetworkCalls<S extends Style = "promise"> {
  /** Where the node listens: `<node id>@host:port`, or a multiaddr. Each can be passed to `connect`. */
  readonly addresses: readonly string[]
  readonly policies: Policies<S>

  /** Takes an address, or a node id whose addresses are in the address book. */
  connect(address: string, options?: ConnectOptions): Call<S, Peer>
  /** Also stops dialling a persistent peer. */
  disconnect(node: string): Call<S, void>
  peers(): Call<S, Peer[]>
  nodes(): Call<S, KnownNode[]>
  /** The name given when following the node, else the one that it announces. */
  aliasOf(node: string): Call<S, string | null>
  /** Which nodes have which repositories, this one included. */
  routes(filter?: { readonly repo?: string; readonly node?: string }): Call<S, Route[]>
  /** Why writes to a repository stay unconfirmed, or `null` if a peer that may take them is connected. */
  syncObstacle(repo: string): Call<S, SyncObstacle | null>
  announceInventory(): Call<S, void>
  /** From now on. A reader that falls a thousand events behind loses the oldest; `changes` loses nothing. */
  events(options?: Abortable): Feed<S, NetworkEvent>
  counters(): Call<S, Counters>
}
