import * as Schema from "effect/Schema"
import {
  type AssigneeChange,
  Comment,
  type CommentEdit,
  embedsField,
  type LabelChange,
  type ListFilter,
  type NewComment,
  type NewReaction,
  queryFields,
  summaryFields,
} from "./discussion.ts"
import { DidInput, LabelInput, TitleInput } from "./input.ts"
import type { Abortable, Call, Feed, Style, WithOptions } from "./style.ts"
import type { Capabilities, CommentCapabilities, Write } from "./transactions.ts"
import type { WriteOptions } from "./write-options.ts"

const CloseReason = Schema.Literals(["solved", "other"])

export const IssueState = Schema.Union([
  Schema.Struct({ status: Schema.Literal("open") }),
  Schema.Struct({ status: Schema.Literal("closed"), reason: CloseReason }),
])
export type IssueState = typeof IssueState.Type

export const IssueSummary = Schema.Struct({ ...summaryFields, state: IssueState })
export type IssueSummary = typeof IssueSummary.Type

export const Issue = Schema.Struct({
  ...IssueSummary.fields,
  description: Schema.String,
  /** The description as a comment, with its edits, files and reactions. It has the issue's id. */
  opening: Comment,
  /** The discussion that follows it, in display order. */
  comments: Schema.Array(Comment),
})
export type Issue = typeof Issue.Type

export const NewIssue = Schema.Struct({
  title: TitleInput,
  description: Schema.optional(Schema.String),
  labels: Schema.optional(Schema.Array(LabelInput)),
  assignees: Schema.optional(Schema.Array(DidInput)),
  embeds: embedsField,
})
export type NewIssue = typeof NewIssue.Encoded

export const IssueEdit = Schema.Struct({
  title: Schema.optional(TitleInput),
  description: Schema.optional(Schema.String),
  embeds: embedsField,
})
export type IssueEdit = typeof IssueEdit.Encoded

export const IssueClosing = Schema.Struct({ reason: Schema.optional(CloseReason) })
export type IssueClosing = typeof IssueClosing.Encoded

export const IssueQuery = Schema.Struct({
  /** The default is all. */
  status: Schema.optional(Schema.Literals(["open", "closed"])),
  ...queryFields,
})
export type IssueQuery = typeof IssueQuery.Encoded

/** Wherever the id of an issue or a comment is asked for, a unique prefix will do. */
export interface Issues<S extends Style = "promise"> {
  get(id: string): Call<S, Issue>
  list(query?: IssueQuery): Call<S, IssueSummary[]>
  /** What `get` gives, now and after each change. */
  watch(id: string, options?: Abortable): Feed<S, Issue>
  /** What `list` gives, now and whenever that changes. */
  watchList(query?: IssueQuery & Abortable): Feed<S, IssueSummary[]>
  /** How many `list` would give in each status. */
  counts: WithOptions<[], ListFilter, Call<S, Readonly<Record<IssueState["status"], number>>>>
  /** Out of `comment`, `react`, `edit`, `lifecycle`, `label` and `assign`. */
  capabilities(id: string): Call<S, Capabilities>
  /** Out of `edit` and `redact`. */
  commentCapabilities(id: string): Call<S, CommentCapabilities>

  open(issue: NewIssue & WriteOptions): Call<S, Issue & Write<S>>
  edit(id: string, edit: IssueEdit & WriteOptions): Call<S, Write<S>>
  /** The default reason is `other`. */
  close(id: string, closing?: IssueClosing & WriteOptions): Call<S, Write<S>>
  reopen: WithOptions<[id: string], WriteOptions, Call<S, Write<S>>>
  label(id: string, change: LabelChange & WriteOptions): Call<S, Write<S>>
  assign(id: string, change: AssigneeChange & WriteOptions): Call<S, Write<S>>
  comment(id: string, comment: NewComment & WriteOptions): Call<S, Write<S>>
  editComment(id: string, comment: string, edit: CommentEdit & WriteOptions): Call<S, Write<S>>
  redactComment: WithOptions<[id: string, comment: string], WriteOptions, Call<S, Write<S>>>
  react(id: string, reaction: NewReaction & WriteOptions): Call<S, Write<S>>
  /** Removes this node's own ref to the issue. It stays while anyone else has one. */
  delete: WithOptions<[id: string], WriteOptions, Call<S, Write<S>>>
}
