import * as Schema from "effect/Schema"
import type { MergeConflict } from "../core/code/merge-paths.ts"
import { Did, Oid } from "../core/ids.ts"
import { limits } from "../core/limits.ts"
import {
  type AssigneeChange,
  CodeLocation,
  Comment,
  type CommentEdit,
  Edit,
  embedsField,
  type LabelChange,
  type ListFilter,
  NewComment,
  NewReaction,
  queryFields,
  Reaction,
  summaryFields,
} from "./discussion.ts"
import { IdInput, LabelInput, TitleInput } from "./input.ts"
import type { Abortable, Call, Feed, Style, WithOptions } from "./style.ts"
import type { Capabilities, CommentCapabilities, Write } from "./transactions.ts"
import type { WriteOptions } from "./write-options.ts"

const Verdict = Schema.Literals(["accept", "reject"])
const merged = { revision: Oid, commit: Oid }

export const PatchState = Schema.Union([
  Schema.Struct({ status: Schema.Literals(["draft", "archived"]) }),
  Schema.Struct({
    status: Schema.Literal("open"),
    /** Rival merges that each reached the threshold. */
    conflicts: Schema.optionalKey(Schema.Array(Schema.Struct(merged))),
  }),
  Schema.Struct({ status: Schema.Literal("merged"), ...merged }),
])
export type PatchState = typeof PatchState.Type

export const Review = Schema.Struct({
  id: Oid,
  author: Did,
  createdAt: Schema.Number,
  verdict: Schema.NullOr(Verdict),
  summary: Schema.String,
  edits: Schema.Array(Edit),
  labels: Schema.Array(Schema.String),
  reactions: Schema.Array(Reaction),
  comments: Schema.Array(Comment),
})
export type Review = typeof Review.Type

export const PatchRevision = Schema.Struct({
  id: Oid,
  author: Did,
  createdAt: Schema.Number,
  description: Schema.String,
  edits: Schema.Array(Edit),
  base: Oid,
  head: Oid,
  resolves: Schema.Array(Schema.Struct({ review: Oid, comment: Oid })),
  reactions: Schema.Array(Schema.Struct({ ...Reaction.fields, location: Schema.NullOr(CodeLocation) })),
  reviews: Schema.Array(Review),
  comments: Schema.Array(Comment),
})
export type PatchRevision = typeof PatchRevision.Type

export const PatchSummary = Schema.Struct({
  ...summaryFields,
  state: PatchState,
  /** The full name of the branch to merge into, or `null` for the default branch. */
  target: Schema.NullOr(Schema.String),
  /** The author's latest revision, and the verdicts on it. */
  latest: Schema.Struct({
    id: Oid,
    base: Oid,
    head: Oid,
    verdicts: Schema.Array(Schema.Struct({ author: Did, verdict: Schema.NullOr(Verdict) })),
  }),
})
export type PatchSummary = typeof PatchSummary.Type

export const Patch = Schema.Struct({
  ...PatchSummary.fields,
  /** That of the first revision, which has the patch's id. */
  description: Schema.String,
  revisions: Schema.Array(PatchRevision),
  merges: Schema.Array(Schema.Struct({ author: Did, ...merged, time: Schema.Number })),
})
export type Patch = typeof Patch.Type

const commits = {
  /** A local Git repository to take the commits from. Without it, they must be stored already. */
  path: Schema.optional(Schema.String),
  /** Any revision expression in `path` (the default is `HEAD`), or else a full commit id. */
  head: Schema.optional(Schema.String),
  /** The default is the merge base with the canonical default branch. */
  base: Schema.optional(Schema.String),
  description: Schema.optional(Schema.String),
}

export const NewPatch = Schema.Struct({
  ...commits,
  title: TitleInput,
  /** A branch other than the default one, by its short or full name. */
  target: Schema.optional(Schema.String),
  draft: Schema.optional(Schema.Boolean),
  labels: Schema.optional(Schema.Array(LabelInput)),
})
export type NewPatch = typeof NewPatch.Encoded

export const NewRevision = Schema.Struct({
  ...commits,
  /** The review comments that it answers. */
  resolves: Schema.optional(Schema.Array(IdInput)),
  /** `false` adds the revision but leaves this node's `patches/<id>` branch where it is. */
  moveBranch: Schema.optional(Schema.Boolean),
})
export type NewRevision = typeof NewRevision.Encoded

export const PatchEdit = Schema.Struct({
  title: Schema.optional(TitleInput),
  target: Schema.optional(Schema.NullOr(Schema.String)),
  description: Schema.optional(Schema.String),
  embeds: embedsField,
  /** Whose description to edit. The default is the first revision's. */
  revision: Schema.optional(IdInput),
})
export type PatchEdit = typeof PatchEdit.Encoded

export const NewPatchComment = Schema.Struct({
  ...NewComment.fields,
  /** Where to comment. The default is beside `replyTo`, or else on the latest revision. */
  revision: Schema.optional(IdInput),
  review: Schema.optional(IdInput),
  location: Schema.optional(CodeLocation),
})
export type NewPatchComment = typeof NewPatchComment.Encoded

/** `to` is a revision, a review or a comment. Only a reaction to a revision has a location. */
export const NewPatchReaction = Schema.Struct({
  ...NewReaction.fields,
  location: Schema.optional(CodeLocation),
})
export type NewPatchReaction = typeof NewPatchReaction.Encoded

const judgement = {
  verdict: Schema.optional(Schema.NullOr(Verdict)),
  summary: Schema.optional(Schema.String),
  labels: Schema.optional(Schema.Array(LabelInput)),
  /** Added to the review in the same write: all are stored, or nothing is. */
  comments: Schema.optional(
    Schema.Array(Schema.Struct({ body: Schema.String, location: Schema.optional(CodeLocation) })).check(
      Schema.isMaxLength(limits.reviewCommentsMax),
    ),
  ),
}

export const NewReview = Schema.Struct({ ...judgement, revision: Schema.optional(IdInput) })
export type NewReview = typeof NewReview.Encoded

/** What is left out stays as it is. */
export const ReviewEdit = Schema.Struct({ ...judgement, embeds: embedsField })
export type ReviewEdit = typeof ReviewEdit.Encoded

export const PatchMerge = Schema.Struct({
  revision: Schema.optional(IdInput),
  /** `merge` and `squash` make a commit on top of the canonical head. The default, `fast-forward`, makes none. */
  strategy: Schema.optional(Schema.Literals(["fast-forward", "merge", "squash"])),
  /** That of the commit that is made. The default comes from the patch's title. */
  message: Schema.optional(Schema.String),
  /** A merge, squash or rebase that was made in the repository at `path`. The default is the revision's head. */
  commit: Schema.optional(Schema.String),
  path: Schema.optional(Schema.String),
  /** Refuses the merge unless the patch is still for this branch. Its author can aim it at another at any time. */
  branch: Schema.optional(Schema.String),
})
export type PatchMerge = typeof PatchMerge.Encoded

export interface MergePreview {
  readonly revision: Oid
  /** The full name of the branch to merge into. */
  readonly branch: string
  /** The canonical head, or this node's if that is ahead. `null` if the branch does not exist yet. */
  readonly onto: Oid | null
  /** Whether `onto` holds the revision's head already. */
  readonly isOnBranch: boolean
  readonly canFastForward: boolean
  /** Whether `merge` and `squash` would meet no conflict. */
  readonly isClean: boolean
  readonly conflicts: readonly MergeConflict[]
  /** The id of the tree that they would give. It is not stored yet. */
  readonly tree: Oid | null
  /** How many more delegates must merge the revision before the patch is merged. */
  readonly mergesNeeded: number
  /** A merge of it that a delegate has made, and that `onto` holds or can move forward to. To agree, give its `commit`. */
  readonly begun: { readonly author: Did; readonly commit: Oid } | null
  /** What the branch would gain besides the commits from the revision's base to its head, and the merge itself. */
  readonly extraCommits: readonly Oid[]
}

export const PatchLifecycle = Schema.Literals(["open", "draft", "archived"])
export type PatchLifecycle = typeof PatchLifecycle.Type

export const PatchQuery = Schema.Struct({
  /** The default is all. */
  status: Schema.optional(Schema.Literals([...PatchLifecycle.literals, "merged"])),
  ...queryFields,
})
export type PatchQuery = typeof PatchQuery.Encoded

/** Wherever an id is asked for, a unique prefix will do. The default revision is the author's latest. */
export interface Patches<S extends Style = "promise"> {
  get(id: string): Call<S, Patch>
  list(query?: PatchQuery): Call<S, PatchSummary[]>
  /** What `get` gives, now and after each change. */
  watch(id: string, options?: Abortable): Feed<S, Patch>
  /** What `list` gives, now and whenever that changes. */
  watchList(query?: PatchQuery & Abortable): Feed<S, PatchSummary[]>
  /** How many `list` would give in each status. */
  counts: WithOptions<[], ListFilter, Call<S, Readonly<Record<PatchState["status"], number>>>>
  /** The patch that a revision belongs to. */
  locate(revision: string): Call<S, { readonly patch: Oid; readonly revision: Oid }>
  /**
   * Out of `comment`, `react`, `revise`, `review`, `edit`, `lifecycle`, `label`, `assign` and `merge`, and for the
   * revision, `revision.edit` and `revision.redact`. Given a revision, the transactions are that revision's alone.
   */
  capabilities(id: string, revision?: string): Call<S, Capabilities>
  /** Out of `edit` and `redact`, and for a review's comments `resolve` and `unresolve`. */
  commentCapabilities(id: string): Call<S, CommentCapabilities>

  open(patch: NewPatch & WriteOptions): Call<S, Patch & Write<S>>
  /** Adds a revision. */
  update(id: string, revision: NewRevision & WriteOptions): Call<S, Write<S>>
  edit(id: string, edit: PatchEdit & WriteOptions): Call<S, Write<S>>
  setState: WithOptions<[id: string, state: PatchLifecycle], WriteOptions, Call<S, Write<S>>>
  label(id: string, change: LabelChange & WriteOptions): Call<S, Write<S>>
  assign(id: string, change: AssigneeChange & WriteOptions): Call<S, Write<S>>
  redactRevision: WithOptions<[id: string, revision: string], WriteOptions, Call<S, Write<S>>>
  comment(id: string, comment: NewPatchComment & WriteOptions): Call<S, Write<S>>
  editComment(id: string, comment: string, edit: CommentEdit & WriteOptions): Call<S, Write<S>>
  redactComment: WithOptions<[id: string, comment: string], WriteOptions, Call<S, Write<S>>>
  react(id: string, reaction: NewPatchReaction & WriteOptions): Call<S, Write<S>>
  review(id: string, review: NewReview & WriteOptions): Call<S, Write<S>>
  editReview(id: string, review: string, edit: ReviewEdit & WriteOptions): Call<S, Write<S>>
  redactReview: WithOptions<[id: string, review: string], WriteOptions, Call<S, Write<S>>>
  /** Marks a comment of a review. */
  resolve: WithOptions<[id: string, comment: string], WriteOptions, Call<S, Write<S>>>
  unresolve: WithOptions<[id: string, comment: string], WriteOptions, Call<S, Write<S>>>
  /**
   * Moves this node's target branch forward to the commit, and records the merge. It is refused if the canonical
   * branch could not follow, as when that has moved on and the strategy is `fast-forward`.
   */
  merge(id: string, merge?: PatchMerge & WriteOptions): Call<S, Write<S>>
  /** Tells how a merge would go, and changes nothing. Anyone may ask. */
  previewMerge(id: string, revision?: string): Call<S, MergePreview>
  /** Removes this node's own ref to the patch. It stays while anyone else has one. */
  delete: WithOptions<[id: string], WriteOptions, Call<S, Write<S>>>
}
