import { expect, test } from "vitest"
import { answered, commit } from "../../../tests/support/history.ts"
import type { FeatureLevel } from "../refs/signed-refs.ts"
import { isRewound, isSignedElsewhere, lostSignedRefs, type Relation, relationOf } from "./fork.ts"

const tip = (path: string | undefined) => (path === undefined ? undefined : commit(path))

test.for<[string, string | undefined, string, FeatureLevel, Relation]>([
  ["the stored refs are no news", "ab", "ab", "parent", "same"],
  ["anything is ahead of nothing", undefined, "a", "none", "ahead"],
  ["a child is ahead", "a", "ab", "parent", "ahead"],
  ["a later descendant is ahead", "a", "abc", "none", "ahead"],
  ["an ancestor is behind", "abc", "a", "parent", "behind"],
  ["a sibling is a fork", "ab", "ac", "parent", "diverged"],
  ["the stored list in a new commit is no fork", "ab", "aB", "parent", "behind"],
  ["an older list in a new commit is no fork", "abc", "aB", "parent", "behind"],
  ["a history that holds the stored list in another commit is ahead", "aB", "abc", "parent", "ahead"],
  ["a list that names no parent vouches for no history", "aB", "abc", "root", "diverged"],
])("%s", ([, stored, offered, level, expected]) => {
  const link = { commit: commit(offered), parent: tip(offered.slice(0, -1) || undefined), level }
  expect(answered(relationOf(link, tip(stored)))).toBe(expected)
})

test("our own refs were signed elsewhere if a peer has any that we lack", () => {
  const relations: Relation[] = ["ahead", "same", "behind", "diverged"]
  expect(relations.filter(isSignedElsewhere)).toEqual(["ahead", "diverged"])
})

test.for<[string, string | undefined, string | undefined, { rewound: boolean; lost: boolean }]>([
  ["where the log has them are in order", "ab", "ab", { rewound: false, lost: false }],
  ["that the log never had are news", "ab", undefined, { rewound: false, lost: false }],
  ["that another program moved on are news", "abc", "ab", { rewound: false, lost: false }],
  ["that went back are rewound", "a", "ab", { rewound: true, lost: true }],
  ["that are gone are rewound", undefined, "ab", { rewound: true, lost: true }],
  ["on another branch have lost the log's, and are not put back", "ac", "ab", { rewound: false, lost: true }],
])("signed refs in Git %s", ([, inGit, inLog, { rewound, lost }]) => {
  const tips = { inGit: tip(inGit), inLog: tip(inLog) }
  expect(answered(isRewound(tips))).toBe(rewound)
  expect(answered(lostSignedRefs(tips))).toBe(lost ? inLog : undefined)
})
