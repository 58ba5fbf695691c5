/** The actions of a patch, and the state that they make. */
import { isQualified, isRefName } from "./git.ts"
import type { Edit, Reactions, Thread } from "./thread.ts"
import {
  actionIn,
  did,
  embeds,
  listOf,
  type Location,
  location,
  need,
  nullable,
  object,
  oid,
  oneOf,
  optional,
  reacting,
  setOf,
  shape,
  text,
} from "./values.ts"

const target = (json: unknown): "delegates" | { branch: string } => {
  if (json === "delegates") return json
  const name = text(object(json).branch)
  const branch = isQualified(name) ? name : `refs/heads/${name}`
  need(isRefName(branch) && branch.startsWith("refs/heads/"))
  return { branch }
}

const idPair = (json: unknown): string => (need(listOf(oid)(json).length === 2), listOf(oid)(json).join())
const maybeEmbeds = optional(embeds, [])
const verdict = nullable(oneOf("accept", "reject"))
const judgement = { summary: nullable(text), verdict, labels: optional(listOf(text), []) }
const remark = { body: text, location, embeds: maybeEmbeds }
const [onRevision, onReview] = [{ revision: oid }, { review: oid }]

export const action = actionIn({
  edit: { title: text, target },
  lifecycle: { state: shape({ status: oneOf("open", "draft", "archived") }) },
  label: { labels: setOf(text) },
  assign: { assignees: setOf(did) },
  merge: { ...onRevision, commit: oid },
  revision: { description: text, base: oid, oid, resolves: optional(setOf(idPair), []) },
  "revision.edit": { ...onRevision, description: text, embeds: maybeEmbeds },
  "revision.redact": onRevision,
  "revision.react": { ...onRevision, location, ...reacting },
  "revision.comment": { ...onRevision, ...remark, replyTo: nullable(oid) },
  "revision.comment.edit": { ...onRevision, comment: oid, body: text, embeds },
  "revision.comment.redact": { ...onRevision, comment: oid },
  "revision.comment.react": { ...onRevision, comment: oid, ...reacting },
  review: { ...onRevision, ...judgement },
  "review.edit": { ...onReview, ...judgement },
  "review.edit.v2": { ...onReview, ...judgement, summary: optional(text, ""), embeds: maybeEmbeds },
  "review.redact": onReview,
  "review.react": { ...onReview, ...reacting },
  "review.comment": { ...onReview, ...remark, reply_to: nullable(oid) },
  "review.comment.edit": { ...onReview, comment: oid, body: text, embeds },
  "review.comment.redact": { ...onReview, comment: oid },
  "review.comment.react": { ...onReview, comment: oid, ...reacting },
  "review.comment.resolve": { ...onReview, comment: oid },
  "review.comment.unresolve": { ...onReview, comment: oid },
})
export type Action = ReturnType<typeof action>

export interface Review {
  readonly id: string
  readonly author: string
  readonly timestamp: number
  verdict: ReturnType<typeof verdict>
  labels: string[]
  reactions: Reactions
  readonly summary: Edit[]
  readonly comments: Thread
}

export interface Revision {
  readonly id: string
  readonly author: string
  readonly timestamp: number
  readonly description: Edit[]
  readonly base: string
  readonly oid: string
  readonly resolves: string[][]
  readonly discussion: Thread
  /** By their author. */
  readonly reviews: Record<string, Review>
  readonly reactions: { readonly location: Location | null; reactions: Reactions }[]
}

export interface Merge {
  readonly revision: string
  readonly commit: string
}

export interface Patch {
  readonly id: string
  readonly author: string
  title: string
  target: ReturnType<typeof target>
  state:
    | { status: "open" | "draft" | "archived"; conflicts?: Merge[] }
    | { status: "merged"; revision: string; commit: string }
  labels: string[]
  assignees: string[]
  /** By their author. */
  readonly merges: Record<string, Merge & { readonly timestamp: number }>
  /** `null` once redacted, here and in `reviews`. */
  readonly revisions: Record<string, Revision | null>
  readonly reviews: Record<string, readonly [revision: string, author: string] | null>
  readonly timeline: string[]
}
