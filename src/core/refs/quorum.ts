/** Where a canonical ref points. Each voter counts once, and the order of object ids plays no part. */
import * as Result from "effect/Result"
import * as Schema from "effect/Schema"
import type { ObjectType } from "../git/object.ts"
import type { NodeId, Oid } from "../ids.ts"

export interface Vote {
  readonly voter: NodeId
  readonly oid: Oid
  readonly type: ObjectType
}

export const NoQuorum = Schema.Literals([
  "no-candidates",
  "diverging-commits",
  "diverging-tags",
  "different-types",
  "unrelated-histories",
  "not-a-commit-or-tag",
])
export type NoQuorum = typeof NoQuorum.Type

/** The best common ancestor of two different commits among the votes. */
export type MergeBase = (left: Oid, right: Oid) => Oid | undefined

/** The pairs that `quorum` will ask about. */
export const commitPairs = (votes: readonly Vote[]): [Oid, Oid][] => {
  const tips = [...new Set(votes.filter(({ type }) => type === "commit").map(({ oid }) => oid))]
  return tips.flatMap((left, index) => tips.slice(index + 1).map((right): [Oid, Oid] => [left, right]))
}

/** Only tips are candidates. The answer is the one with enough supporters that contains all the others. */
const furthest = (
  tips: readonly Oid[],
  threshold: number,
  contains: (tip: Oid, candidate: Oid) => boolean,
  diverging: NoQuorum,
): Result.Result<Oid, NoQuorum> => {
  const candidates = [...new Set(tips)].filter(
    (candidate) => tips.filter((tip) => contains(tip, candidate)).length >= threshold,
  )
  const best = candidates.find((tip) => candidates.every((other) => contains(tip, other)))
  return best === undefined
    ? Result.fail(candidates.length === 0 ? "no-candidates" : diverging)
    : Result.succeed(best)
}

export const quorum = (
  votes: readonly Vote[],
  threshold: number,
  mergeBase: MergeBase,
): Result.Result<Oid, NoQuorum> => {
  if (votes.some(({ type }) => type === "tree" || type === "blob")) return Result.fail("not-a-commit-or-tag")
  if (commitPairs(votes).some(([left, right]) => mergeBase(left, right) === undefined)) {
    return Result.fail("unrelated-histories")
  }
  const distinct = [...new Map(votes.map((vote) => [vote.voter, vote])).values()]
  const tipsOf = (wanted: ObjectType) => distinct.filter(({ type }) => type === wanted).map(({ oid }) => oid)
  const descends = (tip: Oid, candidate: Oid) => tip === candidate || mergeBase(tip, candidate) === candidate
  const commit = furthest(tipsOf("commit"), threshold, descends, "diverging-commits")
  const tag = furthest(tipsOf("tag"), threshold, (tip, candidate) => tip === candidate, "diverging-tags")
  if (Result.isSuccess(commit)) return Result.isSuccess(tag) ? Result.fail("different-types") : commit
  return Result.isSuccess(tag) || commit.failure === "no-candidates" ? tag : commit
}
