import { expect, test } from "vitest"
import { bySpecificity, isPattern, matchesPattern } from "./pattern.ts"

test.for<[string, string[], string[]]>([
  ["a", ["a"], ["ab", "a/b"]],
  ["a*", ["a", "ab", "a/b/c"], ["b"]],
  ["*/x", ["x", "a/x", "a/b/x"], ["ax", "a/xb"]],
  ["a*b", ["ab", "axb"], ["a/b", "ax/xb", "a"]],
  ["*b/c", ["b/c", "ab/c"], ["a/b/c"]],
  ["a*a", ["aa"], ["a"]],
])("refs/heads/%s matches what the place of its star says", ([pattern, matched, unmatched]) => {
  const matches = (name: string) => matchesPattern(`refs/heads/${pattern}`, `refs/heads/${name}`)
  expect([...matched, ...unmatched].filter(matches)).toEqual(matched)
})

test("a pattern is a qualified name with at most one star", () => {
  expect(["refs/*/a", "refs/a/*", "refs/*", "refs/*/*", "a/b/*", "refs/a/?"].filter(isPattern)).toEqual([
    "refs/*/a",
    "refs/a/*",
  ])
})

test.for([
  ["more components, even over an exact name", "refs/heads/*/main", "refs/heads/main"],
  ["a literal over a star", "refs/heads/z", "refs/heads/a*"],
  ["the leftmost literal", "refs/z/*", "refs/*/a"],
  ["a later star", "refs/heads/zz*", "refs/heads/a*aaa"],
  ["a later star, counted in bytes", "refs/heads/é*", "refs/heads/a*"],
  ["a longer component", "refs/heads/z*zz", "refs/heads/a*a"],
  ["a star further right, before any order of bytes", "refs/z/a", "refs/a/*"],
  ["the smaller bytes", "refs/heads/\uFFFF", "refs/heads/\u{1F600}"],
])("specificity prefers %s", ([, winner = "", loser = ""]) => {
  expect([Math.sign(bySpecificity(winner, loser)), Math.sign(bySpecificity(loser, winner))]).toEqual([-1, 1])
})
