import * as Result from "effect/Result"
import fc from "fast-check"
import { expect, test } from "vitest"
import { person } from "../../../property-tests/histories/forge.ts"
import type { Oid } from "../ids.ts"
import { quorum, type Vote } from "./quorum.ts"

/** Each commit, with all that it contains, nearest first. B and C fork from A, M joins them, and X is apart. */
const pasts: Record<string, string> = { A: "A", B: "BA", C: "CA", D: "DBA", M: "MBCA", X: "X" }
const mergeBase = (left: Oid, right: Oid) =>
  pasts[left].split("").find((id) => pasts[right].includes(id)) as Oid | undefined

/** One letter for each voter: a commit, a tag in lower case, or `#` for a tree. */
const votesOf = (tips: string): Vote[] =>
  tips.split("").map((oid, voter) => ({
    voter: person(voter).id,
    oid: oid as Oid,
    type: oid === "#" ? "tree" : oid in pasts ? "commit" : "tag",
  }))

const outcome = (tips: string, threshold: number) => Result.merge(quorum(votesOf(tips), threshold, mergeBase))

test.for<[string, string, number, string]>([
  ["a voter supports all that its tip contains", "ABD", 2, "B"],
  ["the furthest candidate wins", "ABD", 1, "D"],
  ["a common ancestor that nobody points at is no candidate", "BC", 2, "no-candidates"],
  ["two forks with enough support diverge", "BBCC", 2, "diverging-commits"],
  ["a fork with too little support does not matter", "BBC", 2, "B"],
  ["an unrelated history fails the count", "BBX", 2, "unrelated-histories"],
  ["no votes are no candidates", "", 1, "no-candidates"],
  ["tags have no ancestry", "ttu", 2, "t"],
  ["two tags with enough support diverge", "tu", 1, "diverging-tags"],
  ["a commit and a tag cannot both win", "At", 1, "different-types"],
  ["a tag wins where commits diverge", "BCt", 1, "t"],
  ["diverging commits are named before diverging tags", "BCtu", 1, "diverging-commits"],
  ["a tree is no vote", "AA#", 1, "not-a-commit-or-tag"],
])("%s", ([, tips, threshold, expected]) => {
  expect(outcome(tips, threshold)).toBe(expected)
})

test("each voter counts once: those ahead do not count again for each who holds a tip", () => {
  expect([outcome("BBDC", 3), outcome("BBDC", 4)]).toEqual(["B", "no-candidates"])
})

test("a voter who is listed twice counts once", () => {
  expect(Result.merge(quorum([...votesOf("A"), ...votesOf("A")], 2, mergeBase))).toBe("no-candidates")
})

test("the result depends on the order of neither ids nor voters", () => {
  const letters = ["A", "B", "C", "D", "M"]
  const renamings = fc.shuffledSubarray(letters, { minLength: letters.length })
  fc.assert(
    fc.property(
      fc.array(fc.constantFrom(...letters)),
      fc.integer({ min: 1, max: 4 }),
      renamings,
      (tips, threshold, names) => {
        const [renamed, original] = [
          (id: string) => names[letters.indexOf(id)] as Oid,
          (id: string) => letters[names.indexOf(id)] as Oid,
        ]
        const votes = votesOf(tips.map(renamed).join("")).reverse()
        const result = quorum(votes, threshold, (a, b) => renamed(mergeBase(original(a), original(b)) ?? ""))
        expect(Result.merge(Result.map(result, original))).toBe(outcome(tips.join(""), threshold))
      },
    ),
    { seed: 1, examples: [[["B", "C", "M"], 1, letters]] },
  )
  expect(outcome("BCM", 1)).toBe("M")
})
