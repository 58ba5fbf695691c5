import { randomUUID } from "node:crypto"
import * as Schema from "effect/Schema"
import fc from "fast-check"
import { expect, test } from "vitest"
import { z } from "zod"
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

const raceLaw = (...parameters: Parameters<typeof cobConvergence>) =>
  cobConvergence(...parameters).find(({ name }) => name.includes("at once"))!

const tally = (verdict: "refuse" | "ignore") =>
  defineCob({
    name: "org.example.tally",
    action: Schema.Struct({ add: Schema.Int }),
    initial: 0,
    reduce: (sum, { add }, turn) => (sum + add < 0 ? turn[verdict]("below zero") : sum + add),
  })

test.for([1, 2, 3, 4, 5])("a refusal on an honest race is caught, with seed %i", async (seed) => {
  const { run } = raceLaw(tally("refuse"), { actions: [{ add: 2 }, { add: -3 }], seed })
  await expect(run()).rejects.toThrow(/honest race[^]*"add":-3[^]*below zero\. Use turn\.ignore/)
})

test("ignoring the loser of a race passes", async () => {
  const { run } = raceLaw(tally("ignore"), { actions: [{ add: 2 }, { add: -3 }] })
  await expect(run()).resolves.toBeUndefined()
})

test.for<[string, Reduce]>([
  ["strangers", (list, _, turn) => (turn.isDelegate ? list : turn.refuse("delegates only"))],
  [
    "a second vote by one person",
    (voters, _, turn) =>
      voters.includes(turn.operation.author) ? turn.refuse("again") : [...voters, turn.operation.author],
  ],
])("refusing %s is no race", async ([, reduce]) => {
  const { run } = raceLaw(defineCob({ name: "org.example.list", action, initial: [], reduce }), { actions })
  await expect(run()).resolves.toBeUndefined()
})

test("the histories have both delegates and strangers", async () => {
  const seen = new Set<boolean>()
  const type = defineCob({ ...tally("ignore"), reduce: (sum, _, turn) => (seen.add(turn.isDelegate), sum) })
  await cobConvergence(type, { actions: [{ add: 1 }], runs: 3 })
    .at(-1)!
    .run()
  expect(seen).toEqual(new Set([true, false]))
})

test("a schema with a default that differs each time is caught", async () => {
  const type = defineCob({
    name: "org.example.list",
    action: z.object({ id: z.string().default(() => randomUUID()) }),
    initial: 0,
    reduce: (count) => count + 1,
  })
  await expect(cobConvergence(type, { actions: [{}] })[0].run()).rejects.toThrow(
    /reads one action in two ways/,
  )
})
