/** The events about repositories and about the home. Their shapes are the stored format: add new ones, never change these. */
import * as Schema from "effect/Schema"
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

/** These change the views of one repository. */
export const RepositoryEvent = Schema.TaggedUnion({
  /** It starts afresh, whatever was known of it. Documents from before its last start may have been emptied. */
  RepositoryAdded: { repo, identity: Oid, document: Schema.String },
  RepositoryRemoved: { repo },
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
  /**
   * Holds only what is new: the refs that moved, by namespace, and the entries and facts not logged before. A long
   * history comes in parts. Between those, `heads` names its ends by their own ids.
   */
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
  /** A fetch added so much for a stranger, while there was a quota on that. */
  NamespaceGrew: { repo, namespace: NodeId, sizeBytes: Schema.Number },
  /** A peer holds refs that our key signed and this home lacks. `null` says that they have been joined. */
  ForkNoticed: { repo, commit: Schema.NullOr(Oid) },
})
export type RepositoryEvent = typeof RepositoryEvent.Type

const StoredMessage = Schema.Union([
  Schema.Struct({
    kind: Schema.Literal("operation"),
    type: Schema.String,
    object: Oid,
    operation: Oid,
    summary: Schema.String,
    vote: Schema.optionalKey(Schema.Struct({ revision: Oid, commit: Schema.optionalKey(Oid) })),
  }),
  Schema.Struct({ kind: Schema.Literal("ref"), name: Schema.String, target: Schema.NullOr(Oid) }),
])

const StoredNotification = Schema.Struct({
  id: Schema.Number,
  repo,
  from: NodeId,
  ref: Schema.String,
  object: Schema.NullOr(Schema.Struct({ type: Schema.String, id: Oid })),
  old: Schema.NullOr(Oid),
  new: Schema.NullOr(Oid),
  receivedAt: Schema.Number,
  readAt: Schema.NullOr(Schema.Number),
})

/** These change the node's own views. */
export const HomeEvent = Schema.TaggedUnion({
  /** A repository is about to appear in storage. If no `RepositoryAdded` follows, it is cleared away. */
  CreationBegun: { repo },
  /** Git's refs have reached the disk for every earlier event of this repository. */
  RefsFlushed: { repo },
  WriteSubmitted: {
    repo,
    sender: Did,
    messages: Schema.Array(StoredMessage),
    costBytes: Schema.Number,
    /** Whether our signed refs already cover it. If not, the next ones do. */
    isSigned: Schema.Boolean,
    /** The digests of its idempotency key and of its request, and what a repeat is answered with. */
    key: Schema.optionalKey(Schema.Struct({ name: Oid, request: Oid, result: Schema.Unknown })),
  },
  SeedSynced: { repo, seed: NodeId, commit: Oid },
  /** What Heartwood kept outside Git has been taken in, which is done once. Its policies precede this event. */
  HomeImported: { notifications: Schema.Array(StoredNotification) },
  NotificationsMarked: { ids: Schema.Array(Schema.Number), as: Schema.Literals(["read", "cleared"]) },
  /** Cleaning has taken these out of the views. Their data is on the disk until `LeftoversErased`. */
  NamespacesRemoved: { repo, namespaces: Schema.Array(NodeId) },
  /** What events up to that number removed of the repository is gone from Git and from the log. */
  LeftoversErased: { repo, upTo: Schema.Number },
  /** Stands where an `ObjectUpdated` was, and holds only the change that it made in the feed. */
  ObjectForgotten: {
    repo,
    type: Schema.TemplateLiteral([
      Schema.Literals(["issue", "patch", "identity", "cob"]),
      ".",
      Schema.Literals(["created", "updated", "removed"]),
    ]),
    id: Oid,
    cobType: Schema.String,
    operations: Schema.Array(Oid),
  },
  /**
   * A repair found events lost, and these rows of the node's views were all that was left of them. `null` is a row that
   * they had removed. A later layout of these views has to translate them.
   */
  RowsKept: { rows: Schema.Array(Schema.Tuple([Schema.String, Schema.Unknown])) },
})
export type HomeEvent = typeof HomeEvent.Type

export type EventOf<Tag extends (RepositoryEvent | HomeEvent)["_tag"]> = Extract<
  RepositoryEvent | HomeEvent,
  { readonly _tag: Tag }
>
