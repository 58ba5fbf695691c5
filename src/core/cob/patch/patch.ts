import * as Result from "effect/Result"
import { sortedSet } from "../../bytes.ts"
import type { Oid } from "../../ids.ts"
import { decoderOf } from "../../json/shape.ts"
import { type Actor, actorOf, allowed } from "../authority.ts"
import { applyEach, ignored, invalid, type Rejection, type Step } from "../reducer.ts"
import { type BuiltIn, type CobContext, noted, ownTimeline, stateOf, withHead } from "../state.ts"
import {
  addComment,
  changeComment,
  type Comment,
  type CommentChange,
  commentKey,
  noComments,
} from "../thread.ts"
import { usualSpelling } from "../usual-spelling.ts"
import { PatchAction } from "./action.ts"
import { authorize } from "./authorize.ts"
import { merge } from "./merge.ts"
import { addReview, editReview, reactToReview, redactReview } from "./review.ts"
import { addRevision, editRevision, reactToRevision, redactRevision } from "./revision.ts"
import { findReview, findRevision, type PatchHead, type PatchState, threadOf } from "./state.ts"

type CommentAction = Extract<PatchAction, { type: `${string}.comment${string}` }>

const replyOf = (action: Exclude<CommentAction, { comment: Oid }>): Oid | null | undefined =>
  action.type === "review.comment" ? action.reply_to : action.replyTo

const discuss = (patch: PatchState, action: CommentAction, actor: Actor): Step<PatchState> => {
  const place: Result.Result<unknown, Rejection> =
    "review" in action ? findReview(patch, action.review) : findRevision(patch, action.revision)
  if (Result.isFailure(place)) return Result.fail(place.failure)
  if (!("comment" in action))
    return addComment(patch, threadOf(action), { ...action, replyTo: replyOf(action) }, actor)
  const change = { ...action, change: action.type.slice(action.type.lastIndexOf(".") + 1) } as CommentChange
  return changeComment(patch, threadOf(action), action.comment, change, actor)
}

const perform = (
  patch: PatchState,
  action: PatchAction,
  actor: Actor,
  context: CobContext,
): Step<PatchState> => {
  switch (action.type) {
    case "edit":
      return Result.succeed(withHead(patch, { title: action.title, target: action.target }))
    case "label":
      return Result.succeed(withHead(patch, { labels: sortedSet(action.labels) }))
    case "assign":
      return Result.succeed(withHead(patch, { assignees: sortedSet(action.assignees) }))
    case "lifecycle":
      return patch.head.state.status === "merged" || "conflicts" in patch.head.state
        ? ignored("the patch is merged, or its merges conflict")
        : Result.succeed(withHead(patch, { state: action.state }))
    case "merge":
      return merge(patch, action, actor, context)
    case "revision":
      return Result.succeed(addRevision(patch, action, actor))
    case "revision.edit":
      return editRevision(patch, action, actor)
    case "revision.react":
      return reactToRevision(patch, action, actor)
    case "revision.redact":
      return redactRevision(patch, action)
    case "review":
      return addReview(patch, action, actor)
    case "review.edit":
    case "review.edit.v2":
      return editReview(patch, action, actor)
    case "review.react":
      return reactToReview(patch, action, actor)
    case "review.redact":
      return redactReview(patch, action)
    default:
      return discuss(patch, action, actor)
  }
}

const applyAll = (patch: PatchState, actions: readonly PatchAction[], actor: Actor, context: CobContext) =>
  applyEach(patch, actions, (state, action) =>
    Result.flatMap(actor.isDelegate ? allowed : authorize(state, action, actor), () =>
      perform(state, action, actor, context),
    ),
  )

export const patchType: BuiltIn<PatchHead, Comment | null, PatchAction> = {
  name: "xyz.radicle.patch",
  decode: decoderOf(PatchAction),
  touches: (action) => {
    if (action.type === "revision.redact" || action.type === "review.redact") return undefined
    if (action.type !== "review.comment" && action.type !== "revision.comment") {
      return "comment" in action ? [commentKey(threadOf(action), action.comment)] : []
    }
    const reply = replyOf(action)
    return reply ? [commentKey(threadOf(action), reply)] : []
  },
  related: (action) =>
    action.type === "revision" ? [action.base, action.oid] : action.type === "merge" ? [action.commit] : [],
  spell: usualSpelling,
  // A reaction can be taken back wherever it was made.
  placeIn: (action) =>
    "location" in action && !("active" in action && !action.active)
      ? (action.location ?? undefined)
      : undefined,
  voteIn: (action) =>
    action.type === "merge" ? { revision: action.revision, commit: action.commit } : undefined,
  create: ([revision, edit, ...actions], turn) =>
    Result.flatMap(actorOf(turn), (actor) => {
      if (revision?.type !== "revision" || edit?.type !== "edit") {
        return invalid("a patch must begin with a revision and a title")
      }
      const empty: PatchState = stateOf({
        id: actor.id,
        author: actor.author,
        createdAt: actor.time,
        title: edit.title,
        target: edit.target,
        state: { status: "open" },
        labels: [],
        assignees: [],
        merges: {},
        revisions: {},
        reviews: {},
        ...noComments,
      })
      return applyAll(
        noted(addRevision(empty, revision, actor), ownTimeline, actor.id),
        actions,
        actor,
        turn.context,
      )
    }),
  apply: (before, actions, turn) => {
    // Heartwood notes an operation before it checks it, so a pruned one can show in the timeline.
    const patch = noted(before, ownTimeline, turn.operation.id)
    const actor = actorOf(turn)
    return Result.isFailure(actor)
      ? invalid(actor.failure.reason, patch)
      : applyAll(patch, actions, actor.success, turn.context)
  },
}
