import * as Result from "effect/Result"
import { expect, test } from "vitest"
import { alice } from "../../../property-tests/histories/forge.ts"
import { commit } from "../../../tests/support/history.ts"
import { verified } from "../identity/doc.ts"
import { canonicalRefsPayload } from "../refs/rules.ts"
import { type Count, governingRule, isObstructed, symbolicRefsOf, tallyAfter } from "./canonical.ts"

const docWith = (payload: object) =>
  Result.getOrThrow(
    verified({
      delegates: [alice.did],
      threshold: 1,
      payload: { "xyz.radicle.project": { name: "p", description: "", defaultBranch: "main" }, ...payload },
    }),
  )
const linking = (symbolic: object) => docWith({ [canonicalRefsPayload]: { rules: {}, symbolic } })
const [main, old, next] = ["refs/heads/main", commit("a"), commit("ab")]

test("no rule reaches into the namespaces or the protocol's refs", () => {
  const rules = [{ pattern: "refs/*", allow: [alice.did], followsDelegates: false, threshold: 1 }]
  const names = [main, "refs/rad/id", `refs/namespaces/${alice.id}/${main}`]
  expect(names.filter((name) => governingRule(rules, name))).toEqual([main])
})

test("a symbolic ref is written only under refs/, or with a name like HEAD", () => {
  const doc = linking({ config: main, LATEST: main, "refs/heads/trunk": main, "refs/namespaces/x": main })
  expect(symbolicRefsOf(doc).map(([name]) => name)).toEqual(["LATEST", "refs/heads/trunk", "HEAD"])
})

test.for<[string, string, boolean]>([
  ["below a canonical ref is obstructed", "refs/tags/v1/rc/2", true],
  ["above a canonical ref is obstructed", "refs/tags/v1", true],
  ["that only begins like one is free", "refs/tags/v1/rc2", false],
  ["below a ref that never had a quorum is free", "refs/tags/v2/rc", false],
  ["below a symbolic ref is obstructed", "refs/heads/trunk/x", true],
])("a name %s", ([, name, expected]) => {
  const others = [
    { name: "refs/tags/v1/rc", target: old },
    { name: "refs/tags/v2", target: null },
  ]
  expect(isObstructed(name, linking({ "refs/heads/trunk": main }), others)).toBe(expected)
})

const standing = { before: { target: old, lost: null, votes: [] } }
const split = { outcome: Result.fail("diverging-commits" as const) }

test.for<[string, Partial<Count>, string | null | undefined]>([
  ["follows its quorum", standing, next],
  ["keeps its value when the quorum is lost", { ...standing, ...split }, old],
  ["keeps its value when every vote is deleted", { ...standing, ...split, votes: [] }, old],
  ["keeps the value that storage held", { found: old, ...split }, old],
  ["has no value before its first quorum", split, null],
  ["is not recorded before its first vote", { ...split, votes: [] }, undefined],
  ["is not made where another is in the way", { isObstructed: true }, undefined],
  ["that has a value is not obstructed later", { ...standing, isObstructed: true }, next],
])("a canonical ref %s", ([, count, target]) => {
  const votes = [{ voter: alice.id, oid: next, type: "commit" as const }]
  const usual = {
    before: undefined,
    found: undefined,
    votes,
    outcome: Result.succeed(next),
    isObstructed: false,
  }
  expect(tallyAfter({ ...usual, ...count })?.target).toBe(target)
})
