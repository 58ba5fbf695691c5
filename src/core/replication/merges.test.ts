import * as Result from "effect/Result"
import { expect, test } from "vitest"
import { alice, bob, carol } from "../../../property-tests/histories/forge.ts"
import { commit } from "../../../tests/support/history.ts"
import { mayMergeInto } from "../cob/patch/authorize.ts"
import type { PatchHead } from "../cob/patch/state.ts"
import { verified } from "../identity/doc.ts"
import { canonicalRefsPayload } from "../refs/rules.ts"
import { isAimedAt, mergeAmong } from "./merges.ts"

const [main, next] = ["refs/heads/main", "refs/heads/next"]
const doc = Result.getOrThrow(
  verified({
    delegates: [alice.did],
    threshold: 1,
    payload: {
      "xyz.radicle.project": { name: "p", description: "", defaultBranch: "main" },
      [canonicalRefsPayload]: { rules: { [next]: { allow: [bob.did], threshold: 1 } } },
    },
  }),
)
const revisions = { first: { id: "first", oid: "ab" }, second: { id: "second", oid: "abc" }, redacted: null }
const patch = { id: "patch", target: "delegates", revisions } as unknown as PatchHead

test.for<[string, string[], string | undefined]>([
  ["a push that holds a revision's head merges it", ["abd", "ab"], "first"],
  ["of two revisions, the one at the newer commit is merged", ["abcd", "abc", "ab"], "second"],
  ["a push that holds no revision's head merges nothing", ["ad", "a"], undefined],
])("%s", ([, pushed, revision]) => {
  expect(mergeAmong(pushed.map(commit), patch)?.revision).toBe(revision)
})

test("a patch that names no branch is aimed at the default one", () => {
  const aims = (one: PatchHead) => [main, next].filter((branch) => isAimedAt(one, branch, doc))
  expect([aims(patch), aims({ ...patch, target: { branch: next } })]).toEqual([[main], [next]])
})

test("those whom a branch's rule allows may merge into it", () => {
  const mergers = (branch: string) => [alice, bob, carol].filter(({ id }) => mayMergeInto(doc, branch, id))
  expect([main, next, "refs/heads/unruled"].map(mergers)).toEqual([[alice], [bob], []])
})
