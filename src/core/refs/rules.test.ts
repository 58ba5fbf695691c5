import * as Result from "effect/Result"
import { expect, test } from "vitest"
import { alice, bob, dave } from "../../../property-tests/histories/forge.ts"
import { verified } from "../identity/doc.ts"
import { canonicalRules, ruleFor } from "./rules.ts"

const project = { name: "orchard", description: "", defaultBranch: "main" }
const delegates = [alice.did, bob.did]
const both = { allow: "delegates", threshold: 2 }
const byDave = { allow: [dave.did], threshold: 1 }
const heads = { "refs/heads/*": both }

const read = (crefs: unknown, hasProject = true) => {
  const payload = { "xyz.radicle.crefs": crefs, ...(hasProject && { "xyz.radicle.project": project }) }
  return Result.flatMap(verified({ delegates, threshold: 2, payload }), canonicalRules)
}

test("the default branch follows the delegates at the document's threshold", () => {
  expect(Result.getOrThrow(read(undefined))).toEqual({
    defaultBranch: "refs/heads/main",
    rules: [{ pattern: "refs/heads/main", allow: delegates, followsDelegates: true, threshold: 2 }],
    symbolic: [["HEAD", "refs/heads/main"]],
  })
})

test("a rule that matches the default branch takes its place unchecked", () => {
  expect(Result.getOrThrow(read({ rules: { "refs/heads/*": byDave } })).rules).toMatchObject([byDave])
})

test("only the most specific rule governs a name", () => {
  const { rules } = Result.getOrThrow(read({ rules: { "refs/tags/*": both, "refs/tags/v*": byDave } }))
  const governing = ["refs/tags/v1", "refs/tags/x", "refs/notes/x"].map(
    (name) => ruleFor(rules, name)?.pattern,
  )
  expect(governing).toEqual(["refs/tags/v*", "refs/tags/*", undefined])
})

test("without a project, HEAD names the default branch, also through an earlier entry", () => {
  const symbolic = { ALIAS: "refs/heads/trunk", HEAD: "ALIAS" }
  expect(Result.getOrThrow(read({ rules: heads, symbolic }, false))).toMatchObject({
    defaultBranch: "refs/heads/trunk",
    symbolic: Object.entries(symbolic),
  })
  expect(Result.merge(read({ rules: heads }, false))).toMatch(/no xyz.radicle.project payload/)
})

test("the order of symbolic refs makes no difference", () => {
  const entries = Object.entries({ HEAD: "MAIN", MAIN: "TRUNK", TRUNK: "refs/heads/trunk" })
  for (const order of [entries, entries.toReversed()]) {
    const rules = Result.getOrThrow(read({ rules: heads, symbolic: Object.fromEntries(order) }, false))
    expect(rules).toMatchObject({ defaultBranch: "refs/heads/trunk", symbolic: entries })
  }
})

test("an explicit HEAD is checked against the first rule in byte order, not the most specific", () => {
  const symbolic = { HEAD: "refs/heads/main" }
  expect(Result.isSuccess(read({ rules: { ...heads, "refs/heads/main": byDave }, symbolic }))).toBe(true)
  expect(
    Result.isSuccess(read({ rules: { "refs/heads/*": byDave, "refs/heads/main": both }, symbolic })),
  ).toBe(false)
})

test.for<[string, unknown, RegExp]>([
  ["no rules", {}, /rules/],
  ["a reserved pattern", { rules: { "refs/rad/*": both } }, /not a pattern/],
  ["two stars", { rules: { "refs/*/*": both } }, /not a pattern/],
  ["a threshold of 0", { rules: { "refs/tags/*": { ...both, threshold: 0 } } }, /threshold/],
  [
    "one voter listed twice",
    { rules: { "refs/tags/*": { allow: [dave.did, dave.did], threshold: 2 } } },
    /threshold/,
  ],
  ["a reserved symbolic name", { rules: {}, symbolic: { "refs/rad/x": "refs/heads/main" } }, /bad name/],
  [
    "a target that is neither qualified nor an entry",
    { rules: {}, symbolic: { A: "C", B: "refs/heads/main" } },
    /bad name or target/,
  ],
  ["a cycle", { rules: {}, symbolic: { "refs/x/a": "refs/x/b", "refs/x/b": "refs/x/a" } }, /leads to itself/],
  ["a target with no rule", { rules: {}, symbolic: { A: "refs/tags/v1" } }, /no rule matches/],
  [
    "a symbolic name with a rule",
    { rules: heads, symbolic: { "refs/heads/a": "refs/heads/main" } },
    /a rule matches/,
  ],
  [
    "a HEAD that is not the project's",
    { rules: heads, symbolic: { HEAD: "refs/heads/a" } },
    /HEAD does not lead/,
  ],
])("%s voids the whole payload", ([, crefs, cause]) => {
  expect(Result.merge(read(crefs))).toMatch(cause)
})
