import * as Schema from "effect/Schema"
import { Did, NodeId, Oid, RepoId } from "../core/ids.ts"
import { PageSize, RepoIdInput } from "./input.ts"
import type { Abortable, Call, Feed, Style } from "./style.ts"

/** One thing that a write did. */
export const TransactionMessage = Schema.Union([
  Schema.Struct({
    kind: Schema.Literal("operation"),
    /** The type name, such as `xyz.radicle.issue`. */
    type: Schema.String,
    object: Oid,
    operation: Oid,
    summary: Schema.String,
    /** The identity revision or patch revision that it votes for, with the commit if it is a merge. */
    vote: Schema.optionalKey(Schema.Struct({ revision: Oid, commit: Schema.optionalKey(Oid) })),
  }),
  Schema.Struct({ kind: Schema.Literal("ref"), name: Schema.String, target: Schema.NullOr(Oid) }),
])
export type TransactionMessage = typeof TransactionMessage.Type

const TransactionState = Schema.Union([
  Schema.Struct({ status: Schema.Literal("unconfirmed") }),
  Schema.Struct({ status: Schema.Literal("confirmed"), at: Schema.Number }),
  Schema.Struct({
    status: Schema.Literal("failed"),
    at: Schema.Number,
    cause: Schema.Literals(["pruned", "rejected", "forked"]),
    /** What happened, and what can be done about it. */
    message: Schema.String,
  }),
])

/** A local write on its way through the network. */
export const Transaction = Schema.Struct({
  /** Ids sort in the order of submission. */
  id: Schema.String,
  repo: RepoId,
  sender: Did,
  messages: Schema.Array(TransactionMessage),
  submittedAt: Schema.Number,
  /** The bytes of Git objects that it stored. */
  costBytes: Schema.Number,
  state: TransactionState,
  /** The other nodes whose signed announcements show that they hold it, earliest first. */
  holders: Schema.Array(Schema.Struct({ node: NodeId, since: Schema.Number })),
  holdersNeeded: Schema.Number,
  /** For an identity revision or a merge. */
  votes: Schema.NullOr(Schema.Struct({ cast: Schema.Number, needed: Schema.Number })),
})
export type Transaction = typeof Transaction.Type

export const TransactionQuery = Schema.Struct({
  ids: Schema.optional(Schema.Array(Schema.String)),
  repo: Schema.optional(RepoIdInput),
  status: Schema.optional(Schema.Literals(["unconfirmed", "confirmed", "failed"])),
  /** The default is newest first. */
  order: Schema.optional(Schema.Literals(["descending", "ascending"])),
  /** The id that the page before ended with. */
  after: Schema.optional(Schema.String),
  limit: Schema.optional(PageSize),
})
export type TransactionQuery = typeof TransactionQuery.Encoded

export interface ConfirmOptions extends Abortable {
  /** How many other nodes must hold the write. The default is the node's setting. */
  readonly confirmations?: number
  /** Without this, the wait has no end. */
  readonly timeoutMs?: number
}

/** A write that is durable on this node. */
export interface Write<S extends Style = "promise"> {
  /** The id of what was made: the issue, comment, revision or other operation. */
  readonly id: Oid
  readonly transaction: string
  /** Waits until another node has announced that it holds the write. Fails if the transaction does. */
  confirmed(options?: ConfirmOptions): Call<S, Transaction>
}

export interface Transactions<S extends Style = "promise"> {
  get(id: string): Call<S, Transaction>
  /** The one that was made under an idempotency key. */
  byKey(idempotencyKey: string): Call<S, Transaction | null>
  list(query?: TransactionQuery): Call<S, Transaction[]>
  confirmed(id: string, options?: ConfirmOptions): Call<S, Transaction>
  /** Each new transaction, and each recent one again whenever its state or progress changes. */
  follow(options?: Abortable): Feed<S, Transaction>
}

/** What this node's user may do to something. */
export const Capabilities = Schema.Struct({
  allowed: Schema.Array(Schema.String),
  /** What becomes allowed if an open identity revision is accepted. */
  pending: Schema.Array(Schema.String),
  /** The latest transactions that concern it, newest first. */
  transactions: Schema.Array(Transaction),
})
export type Capabilities = typeof Capabilities.Type

/** What this node's user may do to each comment of an issue or a patch, by the comment's id. */
export const CommentCapabilities = Schema.Record(
  Schema.String,
  Schema.Struct({ allowed: Capabilities.fields.allowed, pending: Capabilities.fields.pending }),
)
export type CommentCapabilities = typeof CommentCapabilities.Type
