/** The events about repositories. Their shapes are the stored format: add new ones, never change these. */
import * as Schema from "effect/Schema"
import { Notification } from "../../api/inbox.ts"
import { TransactionMessage } from "../../api/transactions.ts"
import { Facts } from "../../core/cob/facts.ts"
import { Entry } from "../../core/cob/operation.ts"
import { Did, NodeId, Oid, RepoId } from "../../core/ids.ts"
import { NoQuorum } from "../../core/refs/quorum.ts"
import { FeatureLevel } from "../../core/refs/signed-refs.ts"

const repo = RepoId
const Targets = Schema.Record(Schema.String, Schema.NullOr(Oid))

/** How refs came to the node: by its own write, in a first or a later fetch, or found in storage. */
export const Origin = Schema.Literals(["local", "clone", "fetch", "disk"])
export type Origin = typeof Origin.Type

export const RepositoryEvent = Schema.TaggedUnion({
  /** A repository is about to appear in storage. If no `RepositoryAdded` follows, it is cleared away. */
  CreationBegun: { repo },
  RepositoryAdded: { repo, identity: Oid, document: Schema.String },
  RepositoryRemoved: { repo },
  /** Git's refs have reached the disk for every earlier event of this repository. */
  RefsFlushed: { repo },
  RefsChanged: { repo, namespace: NodeId, origin: Origin, refs: Targets, notify: Schema.Boolean },
  /** A `null` commit means that the namespace is gone. */
  RefsSigned: {
    repo,
    namespace: NodeId,
    origin: Origin,
    own: Schema.Boolean,
    commit: Schema.NullOr(Oid),
    level: Schema.NullOr(FeatureLevel),
  },
  /** Holds only what is new: the refs that moved, by namespace, and the entries and facts not logged before. */
  ObjectUpdated: {
    repo,
    type: Schema.String,
    id: Oid,
    heads: Targets,
    entries: Schema.Array(Entry),
    facts: Facts,
    /** An identity revision that its operations name was accepted, or no longer is. */
    authorityChanged: Schema.optionalKey(Schema.Literal(true)),
  },
  IdentityMoved: { repo, current: Oid, document: Schema.String },
  CanonicalDecided: {
    repo,
    name: Schema.String,
    target: Schema.NullOr(Oid),
    lost: Schema.NullOr(NoQuorum),
    votes: Schema.Array(Schema.Struct({ node: NodeId, target: Oid })),
  },
  /** A peer holds refs that our key signed and this home lacks. `null` says that they have been joined. */
  ForkNoticed: { repo, commit: Schema.NullOr(Oid) },
  WriteSubmitted: {
    repo,
    sender: Did,
    messages: Schema.Array(TransactionMessage),
    costBytes: Schema.Number,
    /** Whether our signed refs already cover it. If not, the next ones do. */
    isSigned: Schema.Boolean,
  },
  SeedSynced: { repo, seed: NodeId, commit: Oid },
  /** What Heartwood kept outside Git has been taken in, which is done once. Its policies precede this event. */
  HomeImported: { notifications: Schema.Array(Notification) },
  NotificationsMarked: { ids: Schema.Array(Schema.Number), as: Schema.Literals(["read", "cleared"]) },
})
export type RepositoryEvent = typeof RepositoryEvent.Type

export type EventOf<Tag extends RepositoryEvent["_tag"]> = Extract<RepositoryEvent, { readonly _tag: Tag }>
