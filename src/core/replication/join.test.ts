import { expect, test } from "vitest"
import { answered, commit } from "../../../tests/support/history.ts"
import { hasOwnWork, idleAction, type Join, joinOf } from "./join.ts"

const main = "refs/heads/main"

test.for<[string, string | undefined, boolean]>([
  ["that never signed has no work of its own", undefined, false],
  ["that the other side built on has no work of its own", "a", false],
  ["that signed after the parting has work of its own", "ac", true],
])("a home %s", ([, here, expected]) => {
  expect(answered(hasOwnWork(here === undefined ? here : commit(here), commit("ab")))).toBe(expected)
})

test.for<[string, string, string | undefined, string | null, Join["outcome"], string?]>([
  ["a ref that only they have is taken", main, undefined, "a", "take-theirs"],
  ["a ref that only we have is kept", main, "a", null, "keep-ours"],
  ["a ref that they moved on is taken", main, "a", "ab", "take-theirs"],
  ["a ref that we moved on is kept", main, "ab", "a", "keep-ours"],
  ["our side of a diverged branch stays a branch", main, "ab", "ac", "diverged", "refs/heads/recovered/ab"],
  ["our side of another ref becomes no branch", "refs/tags/v1", "ab", "ac", "diverged", "refs/recovered/ab"],
  ["the identity ref needs no refuge", "refs/rad/id", "ab", "ac", "keep-ours"],
])("%s", ([, name, ours, theirs, outcome, refuge]) => {
  const join = answered(
    joinOf(name, ours === undefined ? ours : commit(ours), theirs === null ? null : commit(theirs)),
  )
  expect(join).toMatchObject({ outcome, ...(refuge && { refuge }) })
})

const [id, labels] = [commit("a"), ["bug"]]

test.for<[string, string, { labels: string[] } | null, object | undefined]>([
  [
    "an issue is joined by the labels that it has",
    "xyz.radicle.issue",
    { labels },
    { type: "label", labels },
  ],
  ["a patch is joined by the labels that it has", "xyz.radicle.patch", { labels }, { type: "label", labels }],
  [
    "an identity is joined by a vote on its root",
    "xyz.radicle.id",
    null,
    { type: "revision.reject", revision: id },
  ],
  ["an issue that does not evaluate is not joined", "xyz.radicle.issue", null, undefined],
  ["an object of another type is not joined", "org.example.board", { labels }, undefined],
])("%s", ([, type, head, expected]) => {
  expect(idleAction({ type, id }, head)).toEqual(expected)
})
