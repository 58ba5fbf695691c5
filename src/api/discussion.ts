/** What issues and patches share: comments, reactions, labels, assignees and lists. */
import * as Schema from "effect/Schema"
import { Emoji } from "../core/cob/fields.ts"
import { Did, Oid, OidFromText } from "../core/ids.ts"
import { limits } from "../core/limits.ts"
import { DidInput, IdInput, LabelInput, PageSize } from "./input.ts"

/** An attached file. `content` is `git:<blob id>`, which `repo.blob` reads. */
export const Embed = Schema.Struct({ name: Schema.String, content: Schema.String })
export type Embed = typeof Embed.Type

/** One version of a text. All times in the API are milliseconds since 1970. */
export const Edit = Schema.Struct({
  author: Did,
  time: Schema.Number,
  body: Schema.String,
  embeds: Schema.Array(Embed),
})
export type Edit = typeof Edit.Type

const Span = Schema.Struct({ start: Schema.Natural, end: Schema.Natural })
const CodeRange = Schema.Union([
  Schema.Struct({ type: Schema.Literal("lines"), range: Span }),
  Schema.Struct({ type: Schema.Literal("chars"), line: Schema.Natural, range: Span }),
])

/** A place in a diff. A range's end is exclusive. */
export const CodeLocation = Schema.Struct({
  commit: OidFromText,
  path: Schema.String,
  old: Schema.optional(Schema.NullOr(CodeRange)),
  new: Schema.optional(Schema.NullOr(CodeRange)),
})
export type CodeLocation = typeof CodeLocation.Encoded

export const Reaction = Schema.Struct({ emoji: Schema.String, authors: Schema.Array(Did) })
export type Reaction = typeof Reaction.Type

export const Comment = Schema.Struct({
  id: Oid,
  author: Did,
  createdAt: Schema.Number,
  body: Schema.String,
  embeds: Schema.Array(Embed),
  /** Every version of the text, the original first. */
  edits: Schema.Array(Edit),
  replyTo: Schema.NullOr(Oid),
  location: Schema.NullOr(CodeLocation),
  reactions: Schema.Array(Reaction),
  resolved: Schema.Boolean,
})
export type Comment = typeof Comment.Type

/** The fields that a list gives of an issue or a patch. */
export const summaryFields = {
  id: Oid,
  author: Did,
  title: Schema.String,
  labels: Schema.Array(Schema.String),
  assignees: Schema.Array(Did),
  createdAt: Schema.Number,
  /** The time of the latest operation that was not pruned, by its author's clock. */
  updatedAt: Schema.Number,
  commentCount: Schema.Number,
} as const

/** A file to attach: its bytes, or `git:<blob id>` for one that the repository holds. */
export const NewEmbed = Schema.Struct({
  name: Schema.String,
  content: Schema.Union([Schema.Uint8Array, Schema.String]),
})
export type NewEmbed = typeof NewEmbed.Encoded

export const embedsField = Schema.optional(Schema.Array(NewEmbed))

export const NewComment = Schema.Struct({
  body: Schema.String,
  replyTo: Schema.optional(IdInput),
  embeds: embedsField,
})
export type NewComment = typeof NewComment.Encoded

/** Without `embeds`, the comment keeps those that it has. */
export const CommentEdit = Schema.Struct({ body: Schema.String, embeds: embedsField })
export type CommentEdit = typeof CommentEdit.Encoded

export const NewReaction = Schema.Struct({
  emoji: Emoji,
  /** What to react to. The default is an issue's description, or a patch's latest revision. */
  to: Schema.optional(IdInput),
  /** `false` takes the reaction back. */
  active: Schema.optional(Schema.Boolean),
})
export type NewReaction = typeof NewReaction.Encoded

/** A change to a set, made against the set as it is when the write takes its turn. Adding wins over removing. */
export const LabelChange = Schema.Struct({
  add: Schema.optional(Schema.Array(LabelInput)),
  remove: Schema.optional(Schema.Array(Schema.String)),
})
export type LabelChange = typeof LabelChange.Encoded

export const AssigneeChange = Schema.Struct({
  add: Schema.optional(Schema.Array(DidInput)),
  remove: Schema.optional(Schema.Array(DidInput)),
})
export type AssigneeChange = typeof AssigneeChange.Encoded

const SearchText = Schema.String.check(
  Schema.isMaxLength(limits.searchTextLengthMax, {
    message: `A search takes at most ${limits.searchTextLengthMax} characters. Give fewer words.`,
  }),
).annotate({ description: "Words that must each begin a word of the title, a description or a comment" })

export const ListFilter = Schema.Struct({
  /** Keep those in whose title, descriptions and comments each of these words begins a word. Case and accents do not count. */
  text: Schema.optional(SearchText),
  author: Schema.optional(DidInput),
  assignee: Schema.optional(DidInput),
  /** Keep those that have all of these. */
  labels: Schema.optional(Schema.Array(Schema.String)),
  /** Keep those that have no label, or no assignee. */
  without: Schema.optional(Schema.Array(Schema.Literals(["labels", "assignees"]))),
})
export type ListFilter = typeof ListFilter.Encoded

export const queryFields = {
  ...ListFilter.fields,
  /** The default is `created`. */
  sort: Schema.optional(Schema.Literals(["created", "updated", "id"])),
  /** The default is newest first. */
  order: Schema.optional(Schema.Literals(["descending", "ascending"])),
  /** The id that the page before ended with. */
  after: Schema.optional(OidFromText),
  limit: Schema.optional(PageSize),
} as const
