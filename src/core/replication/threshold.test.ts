import { expect, test } from "vitest"
import { alice, bob, carol, dave, type Person } from "../../../property-tests/histories/forge.ts"
import { type Purpose, shortfallOf } from "./threshold.ts"

const doc = { delegates: [alice.did, bob.did, carol.did], threshold: 2 }
const shortfall = (purpose: Purpose, present: Person[]) =>
  shortfallOf(doc, purpose, (node) => present.some(({ id }) => id === node))

test.for<[string, Purpose, Person[], boolean]>([
  ["a quorum is within reach of a threshold of delegates", "quorum", [alice, carol], true],
  ["a quorum is out of reach of fewer", "quorum", [alice], false],
  ["the refs of others do not count", "quorum", [alice, dave], false],
  ["a fetch needs the whole threshold", "fetch", [alice], false],
  ["a delegate's fetch needs one fewer", "fetch-by-delegate", [alice], true],
  ["a delegate's fetch does not need two fewer", "fetch-by-delegate", [], false],
])("%s", ([, purpose, present, isReachable]) => {
  expect(shortfall(purpose, present) === undefined).toBe(isReachable)
})

test("a shortfall names the delegates who are absent", () => {
  expect(shortfall("fetch", [bob])).toEqual({ needed: 2, present: 1, absent: [alice.did, carol.did] })
})
