import * as Result from "effect/Result"
import type { Doc } from "../../identity/doc.ts"
import type { Did, NodeId, Oid } from "../../ids.ts"
import { defaultBranchOf } from "../../refs/rules.ts"
import type { CodeLocation } from "../fields.ts"
import { ignored, invalid, type Rejection } from "../reducer.ts"
import { withHead } from "../state.ts"
import type { CommentCounts, Edit, Reactions, Threads } from "../thread.ts"
import type { PatchAction, Target } from "./action.ts"

export interface Review {
  readonly id: Oid
  readonly author: NodeId
  readonly timestamp: number
  readonly verdict: "accept" | "reject" | null
  readonly summary: readonly Edit[]
  readonly labels: readonly string[]
  readonly reactions: Reactions
}

export interface Revision {
  readonly id: Oid
  readonly author: NodeId
  readonly timestamp: number
  readonly description: readonly Edit[]
  readonly base: Oid
  readonly oid: Oid
  readonly resolves: readonly (readonly [review: Oid, comment: Oid])[]
  readonly reactions: readonly { readonly location: CodeLocation | null; readonly reactions: Reactions }[]
  readonly reviews: Readonly<Record<NodeId, Review>>
}

export interface Merge {
  readonly revision: Oid
  readonly commit: Oid
  readonly timestamp: number
}

export type PatchStatus =
  | { readonly status: "draft" | "archived" }
  | { readonly status: "open"; readonly conflicts?: readonly (readonly [revision: Oid, commit: Oid])[] }
  | { readonly status: "merged"; readonly revision: Oid; readonly commit: Oid }

export interface PatchHead extends CommentCounts {
  readonly id: Oid
  readonly author: NodeId
  readonly createdAt: number
  readonly title: string
  readonly target: Target
  readonly state: PatchStatus
  readonly labels: readonly string[]
  readonly assignees: readonly Did[]
  readonly merges: Readonly<Record<NodeId, Merge>>
  /** In the order in which they were added, with `null` for a redacted one. */
  readonly revisions: Readonly<Record<Oid, Revision | null>>
  /** Where each review is, with `null` for a redacted one. */
  readonly reviews: Readonly<Record<Oid, readonly [revision: Oid, author: NodeId] | null>>
}

export type PatchState = Threads<PatchHead>

export const revisionThread = (revision: Oid): string => `revision/${revision}`
export const reviewThread = (review: Oid): string => `review/${review}`

/** The thread that an action on a revision or a review speaks in. */
export const threadOf = (action: Extract<PatchAction, { review: Oid } | { revision: Oid }>): string =>
  "review" in action ? reviewThread(action.review) : revisionThread(action.revision)

export const liveRevisions = (head: PatchHead): Revision[] =>
  Object.values(head.revisions).filter((revision) => revision !== null)

/** Reviews made by one operation share its id. Only the last can be named, so the others stay without comments. */
export const ownsReviewId = (head: PatchHead, revision: Revision, id: Oid): boolean =>
  head.reviews[id]?.[0] === revision.id

/** A revision's own thread, and those of its reviews. */
export const threadsUnder = (head: PatchHead, revision: Revision): string[] => [
  revisionThread(revision.id),
  ...Object.values(revision.reviews).flatMap(({ id }) =>
    ownsReviewId(head, revision, id) ? reviewThread(id) : [],
  ),
]

/** The last revision by the patch's author. The first one is theirs and cannot be redacted. */
export const latestRevision = (head: PatchHead): Revision =>
  liveRevisions(head).reduce((latest, revision) => (revision.author === head.author ? revision : latest))

export const targetBranch = (target: Target, doc: Doc | undefined): string | undefined =>
  target === "delegates" ? doc && defaultBranchOf(doc) : target.branch

export const findRevision = (patch: PatchState, id: Oid): Result.Result<Revision, Rejection> => {
  const revision = patch.head.revisions[id]
  if (revision === undefined) return invalid(`there is no revision ${id}`)
  return revision === null ? ignored(`the revision ${id} was redacted`) : Result.succeed(revision)
}

export interface ReviewOnRevision {
  readonly revision: Revision
  readonly review: Review
}

export const findReview = (patch: PatchState, id: Oid): Result.Result<ReviewOnRevision, Rejection> => {
  const place = patch.head.reviews[id]
  if (place === undefined) return invalid(`there is no review ${id}`)
  if (place === null) return ignored(`the review ${id} was redacted`)
  return Result.flatMap(findRevision(patch, place[0]), (revision) => {
    const review = revision.reviews[place[1]]
    return review === undefined ? invalid(`there is no review ${id}`) : Result.succeed({ revision, review })
  })
}

export const withRevision = (patch: PatchState, id: Oid, revision: Revision | null): PatchState =>
  withHead(patch, { revisions: { ...patch.head.revisions, [id]: revision } })

export const withReview = (patch: PatchState, revision: Revision, review: Review): PatchState =>
  withRevision(patch, revision.id, { ...revision, reviews: { ...revision.reviews, [review.author]: review } })
