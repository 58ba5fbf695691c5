import * as Result from "effect/Result"
import { expect, test } from "vitest"
import { alice, bob } from "../../../property-tests/histories/forge.ts"
import { answered, commit } from "../../../tests/support/history.ts"
import { verified } from "../identity/doc.ts"
import type { RefChange } from "./divergence.ts"
import {
  effectOnCanonical,
  type PushFacts,
  type PushRefusal,
  type RefPush,
  refusalOfName,
  refusalOfPush,
  refusalOfVote,
} from "./push.ts"

const doc = Result.getOrThrow(
  verified({
    delegates: [alice.did],
    threshold: 1,
    payload: { "xyz.radicle.project": { name: "p", description: "", defaultBranch: "main" } },
  }),
)
const [old, child, sibling] = [commit("ab"), commit("abc"), commit("ad")]
const tag = "refs/tags/v1"

test.for<[string, Partial<RefPush>, Partial<PushFacts>, PushRefusal["reason"] | undefined]>([
  ["a branch moves forward", {}, {}, undefined],
  ["a branch does not move aside", { target: sibling }, {}, "not-forward"],
  ["force moves a branch anywhere", { target: sibling, force: true }, {}, undefined],
  ["a lease that holds is force", { target: sibling, expected: old }, {}, undefined],
  ["a lease that does not hold beats force", { expected: null, force: true }, {}, "stale-lease"],
  ["a branch points at a commit", { force: true }, { targetType: "tag" }, "not-a-commit"],
  ["a tag may point at anything", { name: tag }, { old: null, targetType: "blob" }, undefined],
  ["a tag does not even move forward", { name: tag }, {}, "tag-exists"],
  ["a tag may be pushed again", { name: tag, target: old }, {}, undefined],
  ["force moves a tag", { name: tag, force: true }, {}, undefined],
  [
    "a new ref is no folder of another",
    { force: true },
    { old: null, neighbour: "refs/heads/main/x" },
    "obstructed",
  ],
  ["only a ref that exists is deleted", { target: null }, { old: null }, "no-such-ref"],
  ["a delegate keeps the default branch", { target: null, force: true }, {}, "default-branch"],
  ["a delegate may delete another branch", { name: "refs/heads/x", target: null }, {}, undefined],
  ["others may delete their default branch", { target: null }, { pusher: bob.id }, undefined],
])("%s", ([, push, facts, expected]) => {
  const rule = refusalOfPush(
    { name: "refs/heads/main", target: child, ...push },
    { doc, pusher: alice.id, old, targetType: "commit", neighbour: undefined, ...facts },
  )
  expect(answered(rule)?.reason).toBe(expected)
})

test("only a qualified name that fits on disk and is not the protocol's can be pushed", () => {
  const good = ["refs/heads/main", tag, "refs/notes/commits"]
  const reserved = ["rad", "cobs", "namespaces", "tmp"].map((folder) => `refs/${folder}/x`)
  const names = [...good, ...reserved, "main", "refs/heads/a..b", `refs/heads/${"a".repeat(300)}`]
  expect(names.filter((name) => refusalOfName(name) === undefined)).toEqual(good)
})

test("a vote may lose the quorum, but must be comparable with the others", () => {
  const losses = [null, "diverging-commits", "unrelated-histories", "not-a-commit-or-tag"] as const
  expect(losses.filter(refusalOfVote)).toEqual(["unrelated-histories", "not-a-commit-or-tag"])
})

/** Alice's tip and Bob's, at a threshold of one. The canonical ref stays at `ab` if they part. */
const tally = (...tips: [string, string]) => {
  const furthest = tips.find((tip) => tips.every((other) => tip.startsWith(other)))
  return {
    target: furthest ? commit(furthest) : old,
    lost: furthest ? null : ("diverging-commits" as const),
    votes: [alice, bob].map(({ id }, index) => ({ node: id, target: commit(tips[index]) })),
  }
}

test.for<[string, string, string, Partial<RefPush>, boolean | undefined]>([
  ["that carries the canonical ref on is quiet", "a", "abc", {}, undefined],
  ["that parts from the canonical ref is refused", "a", "ad", {}, true],
  ["that parts from it by force is warned", "a", "ad", { force: true }, false],
  ["that may diverge is warned", "a", "ad", { mayDiverge: true }, false],
  ["that finds the voters parted already is warned", "ad", "ade", {}, false],
])("a push %s", ([, from, to, options, isRefused]) => {
  const name = "refs/heads/main"
  const change: RefChange = {
    name,
    writer: alice.id,
    before: tally(from, old),
    after: tally(to, old),
    voters: [alice.id, bob.id],
    threshold: 1,
    contains: (tip, other) => tip.startsWith(other),
  }
  expect(effectOnCanonical({ name, target: commit(to), ...options }, change, [])?.isRefused).toBe(isRefused)
})
