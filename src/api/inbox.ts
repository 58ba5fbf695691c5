import * as Schema from "effect/Schema"
import { NodeId, Oid, RepoId } from "../core/ids.ts"
import { RepoIdInput } from "./input.ts"
import type { Call, Style } from "./style.ts"

/** A peer's ref moved in a repository that this node's user takes part in. One entry stands for each ref. */
export const Notification = Schema.Struct({
  id: Schema.Number,
  repo: RepoId,
  from: NodeId,
  ref: Schema.String,
  /** The object, if the ref is an issue's, a patch's or another's. */
  object: Schema.NullOr(Schema.Struct({ type: Schema.String, id: Oid })),
  old: Schema.NullOr(Oid),
  new: Schema.NullOr(Oid),
  receivedAt: Schema.Number,
  readAt: Schema.NullOr(Schema.Number),
})
export type Notification = typeof Notification.Type

/** Selects everything if it is empty. */
export const InboxQuery = Schema.Struct({
  ids: Schema.optional(Schema.Array(Schema.Natural)),
  repo: Schema.optional(RepoIdInput),
  unread: Schema.optional(Schema.Boolean),
})
export type InboxQuery = typeof InboxQuery.Encoded

export interface Inbox<S extends Style = "promise"> {
  /** Newest first. */
  list(query?: InboxQuery): Call<S, Notification[]>
  /** Gives how many were selected. */
  markRead(query?: InboxQuery): Call<S, number>
  clear(query?: InboxQuery): Call<S, number>
}
