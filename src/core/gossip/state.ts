/** What the gossip reducer remembers. Others' announcements are not here: they are in the views, and come as facts. */
import * as HashMap from "effect/HashMap"
import * as HashSet from "effect/HashSet"
import type { NodeId, Oid, RepoId } from "../ids.ts"
import type { HostPort } from "../wire/address.ts"
import type { Direction } from "../wire/frame.ts"
import type { Message, RefsAt, Statement } from "../wire/message.ts"
import type { Tuning } from "./tuning.ts"

export type Scope = "all" | "followed"
export type SeedingPolicy = Scope | "block"

export interface Rate {
  readonly fillRate: number
  readonly capacity: number
}

export interface Settings {
  readonly self: NodeId
  readonly alias: string
  readonly addresses: readonly HostPort[]
  readonly isRelay: boolean
  readonly isDynamic: boolean
  readonly defaultPolicy: SeedingPolicy
  readonly trustsInsecurePeers: boolean
  readonly connectionsMax: Readonly<Record<Direction, number>>
  readonly rates: Readonly<Record<Direction, Rate>>
  readonly fetchesPerPeerMax: number
  readonly tuning: Tuning
}

/** A stored repository, as far as gossip cares. */
export interface ReplicaStatus {
  readonly repo: RepoId
  readonly delegates: readonly NodeId[]
  /** Who may see it, delegates included, or `null` if it is public. */
  readonly audience: readonly NodeId[] | null
  /** The signed-refs commit of each namespace. */
  readonly namespaces: Readonly<Record<NodeId, Oid>>
}

export interface Replica extends ReplicaStatus {
  /** Signed refs that we have moved past lately. A peer that announces one of them is behind. */
  readonly superseded: readonly Oid[]
  readonly announcedAt: number
}

/** One connection, as its transport describes it. */
export interface Link {
  readonly id: number
  readonly peer: NodeId
  readonly direction: Direction
  readonly transport: string
  readonly isSecure: boolean
  readonly address: string
  /** Nothing for a link on this machine or its own network, which no rate limit applies to. */
  readonly publicHost: string | undefined
  /** The peer's host, public or not, if the transport has such a thing. */
  readonly host?: string | undefined
}

/** Our own statements are signed on their way out. */
export type Outgoing = Message | Statement

/** An announcement of ours that the peer has not been heard to act on. */
export interface Doubt {
  readonly namespaces: readonly NodeId[]
  readonly attempts: number
  readonly dueAt: number
}

export interface Replay {
  readonly since: number
  readonly until: number
  readonly after: string | undefined
  /** `Infinity` while a page is being read. */
  readonly dueAt: number
}

export interface Session extends Link {
  readonly since: number
  /** The same moment by the wall clock, to show. */
  readonly connectedAt: number
  readonly heardAt: number
  readonly pingedAt: number
  /** Whether it lists all its namespaces in each announcement, and answers a repeated one, as we do. */
  readonly isSapwood: boolean
  /** Whether it has an address, or has been seen to pass on another's announcement. */
  readonly isRelay: boolean
  /** Our other peers that it hears of without us, and until when that is relied on. */
  readonly shortcuts: HashMap.HashMap<NodeId, number>
  readonly filter: Uint8Array | undefined
  readonly inventory: ReadonlySet<RepoId> | undefined
  /** What it has announced refs of without listing it, which is how we learn of a private repository. */
  readonly unlisted: HashSet.HashSet<RepoId>
  readonly replay: Replay | undefined

  readonly isPaced: boolean
  /** How many more messages the peer's rate limit will take, and those that wait for room. */
  readonly credit: number
  readonly sentAt: number
  readonly outbox: readonly Outgoing[]

  readonly rounds: number
  readonly roundAt: number
  /** The repositories still to be reconciled with it. */
  readonly backlog: readonly RepoId[]
  /** For Heartwood: what the next round takes up in any case, and where it goes on with the rest. */
  readonly unsettled: HashSet.HashSet<RepoId>
  readonly sweptTo: RepoId | ""
  /** Missing repositories that it is not asked for again before the next round. */
  readonly askedInVain: HashSet.HashSet<RepoId>
  readonly doubts: HashMap.HashMap<RepoId, Doubt>
  /** What it announced last, kept while that is news to us. */
  readonly news: HashMap.HashMap<RepoId, RefsAt>
  readonly answeredAt: HashMap.HashMap<RepoId, number>
}

/** A fetch to make. */
export interface Want {
  readonly repo: RepoId
  readonly peer: NodeId
  /** The announced refs that it is for. Without them, it asks for everything. */
  readonly refs: RefsAt | undefined
  /** Set if a caller waits for it. It then goes first, and is not retried. */
  readonly ticket: number | undefined
  readonly attempts: number
  readonly dueAt: number
}

/** A fetch that is under way. */
export interface Fetch extends Want {
  readonly startedAt: number
}

/** A node to dial. `dueAt` is `Infinity` while it is being dialled or is connected. */
export interface Target {
  readonly address: string
  readonly isSecure: boolean
  readonly isPersistent: boolean
  readonly attempts: number
  readonly dueAt: number
}

/** A quantity that changes with time: the tokens in a bucket, or penalty points. */
export interface Gauge {
  readonly value: number
  readonly at: number
}

export interface State {
  readonly settings: Settings
  readonly seeding: HashMap.HashMap<RepoId, SeedingPolicy>
  readonly following: HashMap.HashMap<NodeId, "follow" | "block">
  readonly replicas: HashMap.HashMap<RepoId, Replica>
  readonly sessions: HashMap.HashMap<NodeId, Session>

  /** The last timestamp that we used, and the one up to which the log knows that we may have. */
  readonly timestamp: number
  readonly reservedUntil: number
  /** The last one before they leapt by over an hour, either way. */
  readonly beforeLeap: number
  /** How far the wall clock was from that of the timers when it was last set. */
  readonly clockOffsetMs: number | undefined
  readonly nodeStatement: Statement | undefined
  readonly inventory: Statement | undefined
  /** When the inventory and the filters are next sent, if they are out of date. */
  readonly holdingsDueAt: number
  readonly holdingsSentAt: number
  /** The repositories that made them so. Each is reconciled only after that, so that no change falls in between. */
  readonly newlyHeld: readonly RepoId[]
  /** The namespaces that have changed since each repository was last announced. */
  readonly unannounced: HashMap.HashMap<RepoId, readonly NodeId[]>

  readonly wants: readonly Want[]
  readonly fetching: readonly Fetch[]
  readonly backlogAt: number
  readonly missingAt: number

  /** The seeds that the user has named: preferred ones, and those connected to by hand or for good. */
  readonly chosen: HashSet.HashSet<NodeId>
  readonly targets: HashMap.HashMap<NodeId, Target>
  readonly peeringAt: number
  readonly buckets: HashMap.HashMap<string, Gauge>
  /** The credit that was left with each host, whose bucket outlasts a connection. */
  readonly credits: HashMap.HashMap<string, Gauge>
  readonly penalties: HashMap.HashMap<string, Gauge>
}

/** What the views hold when the node starts. */
export interface Stored {
  readonly seeding: Iterable<readonly [RepoId, SeedingPolicy]>
  readonly following: Iterable<readonly [NodeId, "follow" | "block"]>
  readonly replicas: readonly ReplicaStatus[]
  readonly reservedUntil: number
  readonly beforeLeap?: number | undefined
}

export const initialState = (settings: Settings, stored: Stored): State => ({
  settings,
  seeding: HashMap.fromIterable(stored.seeding),
  following: HashMap.fromIterable(stored.following),
  replicas: HashMap.fromIterable(
    stored.replicas.map((status) => [status.repo, { ...status, superseded: [], announcedAt: 0 }]),
  ),
  sessions: HashMap.empty(),
  timestamp: stored.reservedUntil,
  reservedUntil: stored.reservedUntil,
  beforeLeap: stored.beforeLeap ?? 0,
  clockOffsetMs: undefined,
  nodeStatement: undefined,
  inventory: undefined,
  holdingsDueAt: Infinity,
  holdingsSentAt: 0,
  newlyHeld: [],
  unannounced: HashMap.empty(),
  wants: [],
  fetching: [],
  backlogAt: 0,
  missingAt: 0,
  chosen: HashSet.empty(),
  targets: HashMap.empty(),
  peeringAt: 0,
  buckets: HashMap.empty(),
  credits: HashMap.empty(),
  penalties: HashMap.empty(),
})
