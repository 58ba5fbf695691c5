/** What someone who is no delegate may do to a patch. */
import * as Result from "effect/Result"
import type { Doc } from "../../identity/doc.ts"
import { didOf, type NodeId, type Oid } from "../../ids.ts"
import { canonicalRules, ruleFor } from "../../refs/rules.ts"
import { type Actor, allowed, onlyBy, onlyUnchanged } from "../authority.ts"
import { ignored, type Rejection, unauthorized } from "../reducer.ts"
import { itemOf } from "../state.ts"
import { commentKey } from "../thread.ts"
import type { PatchAction } from "./action.ts"
import { findReview, findRevision, type PatchState, targetBranch, threadOf } from "./state.ts"

type Permission = Result.Result<void, Rejection>

/** Those who vote on a branch may merge into it. */
export const mayMergeInto = (doc: Doc, branch: string, node: NodeId): boolean => {
  const rules = Result.getOrUndefined(canonicalRules(doc))?.rules ?? []
  return ruleFor(rules, branch)?.allow.includes(didOf(node)) ?? false
}

const mayMerge = (patch: PatchState, { doc, author }: Actor): Permission => {
  const branch = targetBranch(patch.head.target, doc)
  return doc && branch && mayMergeInto(doc, branch, author)
    ? allowed
    : unauthorized("only those whom the target branch's rule allows may merge")
}

const mayChangeComment = (
  patch: PatchState,
  action: Extract<PatchAction, { comment: Oid }>,
  actor: Actor,
  others: readonly NodeId[],
): Permission => {
  const comment = itemOf(patch, commentKey(threadOf(action), action.comment))
  // Unlike on an issue, an unknown comment does not prune.
  if (!comment) return ignored(`the comment ${action.comment} is unknown or was redacted`)
  const who = others.length > 0 ? "the author of the comment, review or revision" : "its author"
  return onlyBy(actor, [comment.author, ...others], `only ${who} or a delegate may change that comment`)
}

export const authorize = (patch: PatchState, action: PatchAction, actor: Actor): Permission => {
  switch (action.type) {
    case "edit":
    case "lifecycle":
      return onlyBy(
        actor,
        [patch.head.author],
        "only its author or a delegate may edit a patch or change its state",
      )
    case "label":
      return onlyUnchanged(patch.head.labels, action.labels, "only a delegate may label a patch")
    case "assign":
      return unauthorized("only a delegate may assign a patch")
    case "merge":
      return mayMerge(patch, actor)
    case "revision.edit":
    case "revision.redact":
      return Result.flatMap(findRevision(patch, action.revision), ({ author }) =>
        onlyBy(actor, [author], "only its author or a delegate may edit or redact a revision"),
      )
    case "review.edit":
    case "review.edit.v2":
    case "review.redact":
      return Result.flatMap(findReview(patch, action.review), ({ review }) =>
        onlyBy(actor, [review.author], "only its author or a delegate may edit or redact a review"),
      )
    case "revision.comment.edit":
    case "revision.comment.redact":
      return Result.flatMap(findRevision(patch, action.revision), () =>
        mayChangeComment(patch, action, actor, []),
      )
    case "review.comment.edit":
    case "review.comment.redact":
      return Result.flatMap(findReview(patch, action.review), () =>
        mayChangeComment(patch, action, actor, []),
      )
    case "review.comment.resolve":
    case "review.comment.unresolve":
      return Result.flatMap(findReview(patch, action.review), ({ review, revision }) =>
        mayChangeComment(patch, action, actor, [review.author, revision.author]),
      )
    default:
      return allowed
  }
}
