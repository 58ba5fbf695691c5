import * as Effect from "effect/Effect"
import fc from "fast-check"
import { expect, test } from "vitest"
import { fuzzRuns } from "../../../tests/support/mutate.ts"
import { bundledTable } from "./bundled-table.ts"
import { makeOverlay } from "./overlay.ts"

const groups = bundledTable<[string], number | null>("sample")
const emptyRows = () => makeOverlay({ get: () => Effect.succeed(undefined), range: () => Effect.succeed([]) })
const names = ["!", "a", "ab", "b", "__proto__"]
const member = fc.tuple(fc.constantFrom(...names), fc.option(fc.nat(9)))

test("a group reads the same whether or not it began as a bundle", () => {
  const first = fc.uniqueArray(member, { selector: ([name]) => name })
  const property = fc.property(first, fc.array(member), fc.boolean(), (filled, later, isSmall) => {
    const rows = emptyRows()
    groups.fill(
      rows,
      ["other"],
      [
        ["a", 100],
        ["z", 100],
      ],
      true,
    )
    groups.fill(rows, ["one"], filled, isSmall)
    for (const [name, value] of later) groups.set(rows, ["one"], name, value)
    const model = new Map([...filled, ...later])
    const sorted = [...model].sort(([a], [b]) => (a < b ? -1 : 1))
    expect(Effect.runSync(groups.members(rows, ["one"]))).toEqual(sorted)
    for (const name of names) {
      expect(Effect.runSync(groups.get(rows, ["one"], name))).toBe(model.get(name))
      expect(Effect.runSync(groups.startingWith(rows, ["one"], name))).toEqual(
        sorted.filter(([other]) => other.startsWith(name)).map(([, value]) => value),
      )
    }
    Effect.runSync(groups.clear(rows, ["one"]))
    expect([...rows.changes].filter(([, text]) => text).map(([key]) => key)).toEqual(["sample other #"])
  })
  fc.assert(property, fuzzRuns(200))
})

test("a bundle is stored the same in whatever order its members come", () => {
  const members = names.map((name, index) => [name, index] as const)
  const [forwards, backwards] = [members, members.toReversed()].map((given) => {
    const rows = emptyRows()
    groups.fill(rows, ["one"], given, true)
    return [...rows.changes]
  })
  expect(forwards).toHaveLength(1)
  expect(backwards).toEqual(forwards)
})

test.for([0, 1])("a member is found though its bundle is taken apart after read %i", (readsBefore) => {
  const stored = emptyRows()
  const members: [string, number][] = [
    ["a", 1],
    ["b", 2],
  ]
  const racing = () => {
    Effect.runSync(groups.clear(stored, ["one"]))
    groups.fill(stored, ["one"], members, true)
    let reads = 0
    const commitIfDue = () => {
      if (reads++ !== readsBefore) return
      Effect.runSync(groups.clear(stored, ["one"]))
      groups.fill(stored, ["one"], members, false)
    }
    return {
      get: (key, parse) => Effect.tap(stored.get(key, parse), Effect.sync(commitIfDue)),
      range: (range) => Effect.tap(stored.range(range), Effect.sync(commitIfDue)),
    }
  }
  expect(Effect.runSync(groups.get(racing(), ["one"], "b"))).toBe(2)
})
