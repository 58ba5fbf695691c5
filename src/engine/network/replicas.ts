/** What the network needs from the stored repositories. */
import type * as Effect from "effect/Effect"
import type * as Stream from "effect/Stream"
import type { FetchReport } from "../../api/sync.ts"
import type { FetchFailed, SapwoodError, StorageFailed } from "../../core/errors.ts"
import type { ReplicaStatus } from "../../core/gossip/state.ts"
import type { NodeId, Oid, RepoId } from "../../core/ids.ts"
import type { FeatureLevel, Refs } from "../../core/refs/signed-refs.ts"
import type { RefChanges } from "../../core/replication/ref-changes.ts"
import type { NamespaceScope } from "../../core/replication/scope.ts"
import type { RefsAt } from "../../core/wire/message.ts"
import type { PackRequest } from "../../ports/git-store.ts"

/** A repository changed. Its events are durable and its refs are in place. */
export interface ReplicaUpdate {
  readonly repo: RepoId
  /** Nothing if the repository was removed. */
  readonly status: ReplicaStatus | undefined
  /** The namespaces to announce. */
  readonly changed: readonly NodeId[]
  /** How our own signed refs moved, if that was by a signing in this storage, and the repository is not new. */
  readonly signedHere?: { readonly from: Oid | undefined; readonly to: Oid } | undefined
}

/** All that one transfer changed. */
export interface Intake {
  readonly moves: readonly {
    readonly namespace: NodeId
    readonly held: Refs
    readonly refs: RefChanges
    readonly signedBefore: Oid | undefined
    readonly signedNow: Oid
  }[]
  readonly canonical: readonly (readonly [name: string, target: Oid])[]
}

/** A peer's copy of one repository, over one Git stream. */
export interface Remote {
  readonly peer: NodeId
  /** Of the refs with these prefixes, the identity refs and signed refs. */
  readonly listRefs: (prefixes: readonly string[]) => Effect.Effect<Map<string, Oid>, FetchFailed>
  readonly pack: (request: PackRequest) => Stream.Stream<Uint8Array, FetchFailed | StorageFailed>
}

/** Which of a peer's namespaces to look at. */
export type Wanted =
  | { readonly type: "all" }
  | { readonly type: "named"; readonly namespaces: readonly NodeId[] }
  /** The peer has said where their signed refs are, which spares asking it for a list. */
  | { readonly type: "announced"; readonly tips: RefsAt }

/** The same namespaces, wherever they are by now. What a peer announced may be gone, so after a failure it is asked. */
export const askingAfresh = (wanted: Wanted): Wanted =>
  wanted.type === "announced" ? { type: "named", namespaces: wanted.tips.map(([node]) => node) } : wanted

export interface FetchPlan {
  readonly wanted: Wanted
  /** The nodes to take besides the delegates. */
  readonly followed: NamespaceScope["followed"]
  /** Asked once of each namespace in scope whose signed refs differ from ours. It is left out unless this agrees. */
  readonly admits: (namespace: NodeId, signedRefs: Oid) => boolean
  /** Told of each other namespace whose signed refs differ from ours, unless it is blocked. */
  readonly onOutOfScope?: (namespace: NodeId, signedRefs: Oid) => void
  /** What anyone may add in all who is neither a delegate nor followed. */
  readonly strangerQuota?:
    { readonly followed: ReadonlySet<NodeId>; readonly sizeMaxBytes: number } | undefined
  readonly blocked: ReadonlySet<NodeId>
  readonly minimumLevel: FeatureLevel
  readonly packSizeMaxBytes: number
  /** Runs once the transfer is over, before the data is verified. */
  readonly onTransferred: Effect.Effect<void>
  /** Is told once the data is stored. */
  readonly onIntake?: (intake: Intake) => void
  /** Is told of each other node's namespace that the peer has as we do. */
  readonly onUnchanged?: (namespace: NodeId) => void
}

export interface Replicas {
  /** Every stored repository. Those that only Git knew of are taken in first. */
  readonly list: Effect.Effect<ReplicaStatus[], SapwoodError>
  readonly status: (repo: RepoId) => Effect.Effect<ReplicaStatus | undefined, SapwoodError>
  /** Takes in what another program has signed with our key, which only Git knows of. It is quick if there is none. */
  readonly takeInOwn: (repo: RepoId) => Effect.Effect<void, SapwoodError>
  /** `listener` runs before the write or fetch that caused the update returns, so it must not wait for one. */
  readonly onUpdate: (listener: (update: ReplicaUpdate) => Effect.Effect<void>) => void
  /** The refs whose full names begin with any of the prefixes; all of them if there is none. */
  readonly listRefs: (
    repo: RepoId,
    prefixes: readonly string[],
  ) => Effect.Effect<Map<string, Oid>, SapwoodError>
  readonly pack: (repo: RepoId, request: PackRequest) => Stream.Stream<Uint8Array, StorageFailed>
  /** Fetches in stages into quarantine, judges, and commits. A clone if the repository is not stored. */
  readonly fetch: (repo: RepoId, remote: Remote, plan: FetchPlan) => Effect.Effect<FetchReport, SapwoodError>
  /** Notes that `seed` has signed an announcement that lists our own namespace at `at`. Gives whether that is news. */
  readonly heldBy: (repo: RepoId, seed: NodeId, at: Oid) => Effect.Effect<boolean, SapwoodError>
  /** The latest commit of our own signed refs that each seed has announced, and when. */
  readonly holders: (repo: RepoId) => Effect.Effect<Map<NodeId, { at: Oid; time: number }>, SapwoodError>
}
