import * as Effect from "effect/Effect"
import type * as Result from "effect/Result"
import type { StorageFailed } from "../../core/errors.ts"
import type { NodeId, Oid } from "../../core/ids.ts"
import { commitPairs, type NoQuorum, quorum, type Vote } from "../../core/refs/quorum.ts"
import type { ObjectReader } from "../../ports/git-store.ts"

export interface Count {
  /** By voter. A vote for an object that is not there is left out. */
  readonly votes: readonly Vote[]
  readonly outcome: Result.Result<Oid, NoQuorum>
}

/** Asks Git all that the quorum needs to know of the voters' tips. */
export const countVotes = Effect.fnUntraced(function* (
  reader: ObjectReader,
  voters: readonly NodeId[],
  tipOf: (voter: NodeId) => Effect.Effect<Oid | undefined, StorageFailed>,
  threshold: number,
): Effect.fn.Return<Count, StorageFailed> {
  const votes: Vote[] = []
  for (const voter of voters.toSorted()) {
    const oid = yield* tipOf(voter)
    const [info] = oid === undefined ? [] : yield* reader.info([oid])
    if (oid !== undefined && info !== undefined) votes.push({ voter, oid, type: info.type })
  }
  const bases = new Map<string, Oid | undefined>()
  for (const [left, right] of commitPairs(votes)) {
    const base = yield* reader.mergeBase(left, right)
    bases.set(left + right, base).set(right + left, base)
  }
  return { votes, outcome: quorum(votes, threshold, (left, right) => bases.get(left + right)) }
})
