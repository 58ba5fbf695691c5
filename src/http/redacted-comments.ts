/** A reply has no place of its own, so it needs that of the comment which it answers, even once that is redacted. */
import * as Result from "effect/Result"
import type { Patch } from "../api/patches.ts"
import type { Repo } from "../api/repos.ts"
import { patchType } from "../core/cob/patch/patch.ts"
import type { Json } from "../core/json/parse.ts"
import type { PatchResource } from "./resources.ts"

export const redactedWithReplies = async (repo: Repo, patch: Patch): Promise<PatchResource["redacted"]> => {
  const comments = patch.revisions.flatMap((one) => [one, ...one.reviews]).flatMap((one) => one.comments)
  const live = new Set(comments.map(({ id }) => id))
  const wanted = new Set(comments.flatMap(({ replyTo }) => (replyTo && !live.has(replyTo) ? [replyTo] : [])))
  if (wanted.size === 0) return []

  const redacted: PatchResource["redacted"][number][] = []
  // A reply comes after what it answers, so one pass backwards follows a chain of any length.
  for (const { id, operation } of (await repo.cobs.explain(patchType.name, patch.id)).toReversed()) {
    if (!wanted.has(id)) continue
    const action = operation?.actions
      .map((json) => Result.getOrUndefined(patchType.decode(json as Json)))
      .findLast((one) => one?.type === "review.comment" || one?.type === "revision.comment")
    if (action === undefined) continue
    const replyTo = (action.type === "review.comment" ? action.reply_to : action.replyTo) ?? null
    if (replyTo && !live.has(replyTo)) wanted.add(replyTo)
    redacted.push({ id, replyTo, location: action.location ?? null })
  }
  return redacted.toReversed()
}
