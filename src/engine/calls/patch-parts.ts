/** Finds the revisions, reviews and comments of a patch by id or prefix. */
import * as Effect from "effect/Effect"
import { checkedId } from "../../api/input.ts"
import {
  latestRevision,
  liveRevisions,
  ownsReviewId,
  type PatchHead,
  type Review,
  reviewThread,
  type Revision,
  revisionThread,
} from "../../core/cob/patch/state.ts"
import type { SapwoodError } from "../../core/errors.ts"
import type { Oid } from "../../core/ids.ts"
import type { Rows } from "../log/table.ts"
import { findComment, type Found, type FoundComment, theOnly } from "./lookup.ts"

type Call<A> = Effect.Effect<A, SapwoodError>

export const liveReviews = (head: PatchHead): Review[] =>
  liveRevisions(head).flatMap((revision) =>
    Object.values(revision.reviews).filter(({ id }) => ownsReviewId(head, revision, id)),
  )

/** The default is the author's latest. */
export const revisionOf = (head: PatchHead, id: string | undefined): Call<Revision> =>
  id === undefined
    ? Effect.succeed(latestRevision(head))
    : Effect.flatMap(checkedId(id), (prefix) => theOnly("revision", prefix, liveRevisions(head)))

export const reviewOf = (head: PatchHead, id: string): Call<Review> =>
  Effect.flatMap(checkedId(id), (prefix) => theOnly("review", prefix, liveReviews(head)))

export const reviewThreads = (head: PatchHead): string[] =>
  liveReviews(head).map(({ id }) => reviewThread(id))

export const allThreads = (head: PatchHead): string[] => [
  ...liveRevisions(head).map(({ id }) => revisionThread(id)),
  ...reviewThreads(head),
]

export const commentOf = (rows: Rows, { key, head }: Found<PatchHead>, id: string): Call<FoundComment> =>
  findComment(rows, key, allThreads(head), id)

/** A thread as actions name it: `on` begins their type, and is the field that holds `id`. */
export const placeOf = (thread: string): { readonly on: "revision" | "review"; readonly id: Oid } => {
  const [on, id] = thread.split("/") as ["revision" | "review", Oid]
  return { on, id }
}
