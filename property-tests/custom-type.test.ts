import * as Schema from "effect/Schema"
import fc from "fast-check"
import { expect, test } from "vitest"
import { type CobType, defineCob } from "../src/index.ts"
import { cobConvergence } from "./index.ts"

const action = Schema.Struct({ item: Schema.Number })
const actions = [{ item: 1 }, { item: 2 }]
type Reduce = CobType<unknown[], typeof action.Type>["reduce"]

/** The message of each law that a reducer breaks. */
const breaches = async (
  reduce: Reduce,
  samples: Parameters<typeof cobConvergence>[1]["actions"] = actions,
) => {
  const type = defineCob({ name: "org.example.list", action, initial: [], reduce })
  const messages: string[] = []
  for (const { name, run } of cobConvergence(type, { actions: samples as typeof actions, runs: 8 }))
    await run().catch((error) => messages.push(`${name}: ${error.message}`))
  return messages.join("\n")
}

test("a pure reducer passes, even one that depends on order, on what is concurrent, and refuses", async () => {
  const reduce: Reduce = (list, { item }, turn) =>
    item % 7 === 3
      ? turn.refuse("no")
      : [...list, [item, new Date(turn.operation.time), turn.concurrent().length]]
  expect(await breaches(reduce, fc.record({ item: fc.nat() }))).toBe("")
})

let calls = 0

test.for<[string, Reduce, RegExp]>([
  ["changes its state", (list, { item }) => (list.push(item), list), /not pure: it changes its arguments/],
  ["reads the clock", (list) => [...list, Math.floor(Date.now() / 1e9)], /not pure: it calls Date\.now/],
  ["reads the date", (list) => [...list, new Date().getFullYear()], /not pure: it calls new Date/],
  ["draws lots", (list) => (Math.random() < 2 ? list : []), /not pure: it calls Math\.random/],
  ["keeps state of its own", () => [calls++], /not pure: it gives[^]*each step equals folding/],
  ["refuses everything", (_, __, turn) => turn.refuse("no"), /refused every root/],
])("a reducer that %s is caught", async ([, reduce, message]) => {
  const [RealDate, random] = [Date, Math.random]
  expect(await breaches(reduce)).toMatch(message)
  expect([Date, Math.random]).toEqual([RealDate, random])
})

test("an action that cannot be stored is caught", async () => {
  expect(await breaches((list) => list, [{ item: 0.5 }])).toMatch(/0\.5 is not an exact integer/)
})
