/** What the user may do to the comments of an issue or a patch. */
import * as Effect from "effect/Effect"
import type { CommentCapabilities } from "../../api/transactions.ts"
import type { SapwoodError } from "../../core/errors.ts"
import type { ObjectKey } from "../views/objects.ts"
import { acceptedSamples, rightsBy, type Samples } from "./capabilities.ts"
import type { RepoContext } from "./context.ts"
import { commentsWith, type FoundComment } from "./lookup.ts"

export const commentCapabilities = Effect.fnUntraced(function* (
  context: RepoContext,
  key: ObjectKey,
  threads: readonly string[],
  samplesFor: (comment: FoundComment) => Samples,
): Effect.fn.Return<CommentCapabilities, SapwoodError> {
  const answers: Record<string, CommentCapabilities[string]> = {}
  // But for an issue's description, the rules know a comment by its thread and author. So few need a trial.
  const tried = new Map<string, CommentCapabilities[string]>()
  for (const comment of yield* commentsWith(context.rows, key, threads, "")) {
    const kind = `${comment.thread} ${comment.author} ${comment.id === key[2]}`
    const answer =
      tried.get(kind) ??
      (yield* rightsBy(context, (under) => acceptedSamples(context, key, samplesFor(comment), under)))
    tried.set(kind, answer)
    answers[comment.id] = answer
  }
  return answers
})
