import * as Result from "effect/Result"
import { ignored, invalid, type Step } from "../reducer.ts"
import { withHead } from "../state.ts"
import { editOf, type Stamp, withoutThreads, withReaction } from "../thread.ts"
import type { ActionOf } from "./action.ts"
import { findReview, type PatchState, reviewThread, withReview, withRevision } from "./state.ts"

/** One live review for each author and revision. Even an unknown revision does not prune. */
export const addReview = (patch: PatchState, action: ActionOf<"review">, stamp: Stamp): Step<PatchState> => {
  const { id, author } = stamp
  const revision = patch.head.revisions[action.revision]
  if (!revision) return ignored(`the revision ${action.revision} is unknown or was redacted`)
  if (author in revision.reviews) return ignored("its author has already reviewed that revision")
  const indexed = withHead(patch, { reviews: { ...patch.head.reviews, [id]: [revision.id, author] } })
  return Result.succeed(
    withReview(indexed, revision, {
      id,
      author,
      timestamp: stamp.time,
      verdict: action.verdict ?? null,
      summary: [editOf(stamp, { body: action.summary ?? "" })],
      labels: action.labels ?? [],
      reactions: [],
    }),
  )
}

/** The legacy edit keeps the summary when it gives none, and takes an empty one as given. */
export const editReview = (
  patch: PatchState,
  action: ActionOf<"review.edit" | "review.edit.v2">,
  stamp: Stamp,
): Step<PatchState> => {
  const isLegacy = action.type === "review.edit"
  const body = action.summary ?? (isLegacy ? undefined : "")
  const verdict = action.verdict ?? null
  if (verdict === null && body === (isLegacy ? undefined : ""))
    return invalid("a review needs a summary or a verdict")
  return Result.map(findReview(patch, action.review), ({ revision, review }) => {
    const edits = body === undefined ? [] : [editOf(stamp, { body, embeds: isLegacy ? [] : action.embeds })]
    const summary = [...review.summary, ...edits]
    return withReview(patch, revision, { ...review, summary, verdict, labels: action.labels ?? [] })
  })
}

/** Its author may then review the revision again. */
export const redactReview = (patch: PatchState, action: ActionOf<"review.redact">): Step<PatchState> =>
  Result.map(findReview(patch, action.review), ({ revision, review }) => {
    const reviews = Object.fromEntries(
      Object.entries(revision.reviews).filter(([, other]) => other !== review),
    )
    const unindexed = withHead(patch, { reviews: { ...patch.head.reviews, [action.review]: null } })
    return withRevision(withoutThreads(unindexed, [reviewThread(review.id)]), revision.id, {
      ...revision,
      reviews,
    })
  })

export const reactToReview = (
  patch: PatchState,
  action: ActionOf<"review.react">,
  stamp: Stamp,
): Step<PatchState> =>
  Result.map(findReview(patch, action.review), ({ revision, review }) =>
    withReview(patch, revision, {
      ...review,
      reactions: withReaction(review.reactions, stamp.author, action),
    }),
  )
