/** Takes what was removed from a repository off the disk. Any step may be cut short, and run again. */
import * as Effect from "effect/Effect"
import type { SapwoodError } from "../../core/errors.ts"
import { leftovers } from "../views/leftovers.ts"
import { repositories } from "../views/repositories.ts"
import { flushRefs } from "./finish-refs.ts"
import type { OpenRepository } from "./open-repository.ts"
import { readAgainFromGit, reconcile } from "./reconcile.ts"

type Outcome = "done" | "busy" | "forked"

/** Leaves Git with only what its refs lead to, and has the log start the repository afresh from that. Holds the lock. */
const startAfresh = Effect.fnUntraced(function* (
  repository: OpenRepository,
): Effect.fn.Return<Outcome, SapwoodError> {
  // Reading again tells the feed nothing, so whatever is news comes first.
  yield* reconcile(repository, true)
  const row = yield* repositories.get(repository.shared.log.rows, [repository.id])
  if (row === undefined) return "done"
  // No ref leads to the other side of a fork until it is joined.
  if (row.fork) return "forked"
  yield* flushRefs(repository)
  if (!(yield* repository.quarantines.ifNone(repository.git.prune ?? Effect.void))) return "busy"
  yield* readAgainFromGit(repository, { isQuiet: true })
  return "done"
})

/** Does nothing unless the repository has leftovers. They stay for a later call unless it gives `done`. */
export const eraseLeftovers = Effect.fnUntraced(function* (
  repository: OpenRepository,
): Effect.fn.Return<Outcome, SapwoodError> {
  const { log } = repository.shared
  const found = yield* leftovers.get(log.rows, [repository.id])
  if (found === undefined) return "done"
  // A search that began before the removal may yet store the words that it has read.
  yield* repository.searchLock.withPermit(Effect.void)
  const outcome = found.areInGit ? yield* repository.lock.withPermit(startAfresh(repository)) : "done"
  if (outcome !== "done") return outcome
  yield* repository.lock.withPermit(log.settle(repository.id))
  yield* log.forget(repository.id)
  yield* log.commit([{ _tag: "LeftoversErased", repo: repository.id, upTo: found.sequence }])
  return outcome
})
