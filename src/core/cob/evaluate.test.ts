import * as HashMap from "effect/HashMap"
import * as Result from "effect/Result"
import fc from "fast-check"
import { expect, test } from "vitest"
import { alice, bob } from "../../../property-tests/histories/forge.ts"
import { documentOf, signatureOf } from "../../../property-tests/histories/project.ts"
import { parseDoc } from "../identity/doc.ts"
import { identityType } from "../identity/identity.ts"
import { revisionsInOrder } from "../identity/revision-tree.ts"
import type { Oid } from "../ids.ts"
import { evaluate } from "./evaluate.ts"
import { documentFact, embeddedFact, yes } from "./facts.ts"
import { issueType } from "./issue.ts"
import { type Entry, type Operation, trialOperation } from "./operation.ts"
import { invalid, type Reducer, type Turn } from "./reducer.ts"

const idOf = (number: number) => number.toString(16).padStart(40, "0") as Oid

const operation = (
  number: number,
  parents: number[],
  action: unknown = null,
  more: Partial<Operation> = {},
): Operation => ({
  ...trialOperation("test", alice.id, [JSON.stringify(action)]),
  id: idOf(number),
  parents: parents.map(idOf),
  ...more,
})

const byId = (entries: readonly Entry[]) => new Map(entries.map((entry) => [entry.id, entry]))

/** Evaluates with a reducer that lists the operations which it applies, and prunes those whose action is `true`. */
const applied = (entries: readonly Entry[], observe: (turn: Turn<undefined>) => void = () => {}) => {
  const reducer: Reducer<number[], unknown, undefined> = {
    decode: Result.succeed,
    create: () => Result.succeed([]),
    apply: (state, [isBad], turn) => {
      observe(turn)
      return isBad ? invalid("bad") : Result.succeed([...state, parseInt(turn.operation.id, 16)])
    },
  }
  const { state, frontier } = evaluate(reducer, undefined, idOf(0), byId(entries))
  return { order: state, tips: frontier.tips.map((id) => parseInt(id, 16)) }
}

const root = operation(0, [])
const at = (seconds: number) => ({ seconds: String(seconds) })

test("below the root the highest id runs first, whatever the times", () => {
  expect(applied([root, operation(1, [0], null, at(1)), operation(2, [0], null, at(9))]).order).toEqual([
    2, 1,
  ])
})

test("at any other fork the oldest runs first, and then the lowest id", () => {
  const forks = [
    operation(2, [1], null, at(10)),
    operation(3, [1], null, at(9)),
    operation(4, [1], null, at(9)),
  ]
  expect(applied([root, operation(1, [0]), ...forks]).order).toEqual([1, 3, 4, 2])
})

test("a branch runs to its end before its sibling starts, and a join waits for both", () => {
  const entries = [
    root,
    operation(2, [0]),
    operation(3, [2], null, at(99)),
    operation(1, [0]),
    operation(4, [1, 3]),
  ]
  expect(applied(entries)).toEqual({ order: [2, 3, 1, 4], tips: [4] })
})

test("a pruned operation takes all its descendants, even those with a good parent", () => {
  expect(applied([root, operation(1, [0]), operation(2, [0], true), operation(3, [1, 2])])).toEqual({
    order: [1],
    tips: [1],
  })
})

test("the child of an unloadable commit is never applied, yet is a tip", () => {
  expect(applied([root, { id: idOf(1), unloadable: "no" }, operation(2, [1])])).toEqual({
    order: [],
    tips: [0, 2],
  })
})

test("the quick answer to whether anything is concurrent agrees with the list", () => {
  const plan = fc.record({
    back: fc.array(fc.constantFrom(1, 1, 1, 1, 2, 3), { minLength: 1, maxLength: 2 }),
    kind: fc.constantFrom(...Array<string>(9).fill("good"), "bad", "unloadable"),
    isAsked: fc.boolean(),
  })
  const answers = new Set<unknown>()
  fc.assert(
    fc.property(fc.array(plan), (plans) => {
      const entries = plans.map(({ back, kind }, index) =>
        kind === "unloadable"
          ? { id: idOf(index + 1), unloadable: "no" }
          : operation(
              index + 1,
              back.map((steps) => Math.max(0, index + 1 - steps)),
              kind === "bad",
            ),
      )
      applied([root, ...entries], ({ operation: { id }, hasConcurrent, concurrent }) => {
        if (!plans[parseInt(id, 16) - 1].isAsked) return
        answers.add(hasConcurrent?.())
        expect(hasConcurrent?.()).toBe(concurrent().length > 0)
      })
    }),
    { seed: 1, numRuns: 3000 },
  )
  expect(answers).toEqual(new Set([true, false]))
})

const documents = [documentOf([alice, bob], 1).blob, documentOf([alice, bob], 2).blob]
const texts = documents.map(({ data }) => Buffer.from(data).toString())
const facts = new Map([
  [embeddedFact(idOf(0)), documents[0].oid],
  ...documents.map(({ oid }, index) => [documentFact(oid), texts[index]] as const),
])
const context = {
  fact: (key: string) => facts.get(key) ?? yes,
  acceptedDoc: () => Result.getOrThrow(parseDoc(texts[0])),
}
const signature = signatureOf(alice, documents[0].oid)

/** One after the other, with the root as number 0. */
const chain = (actions: readonly object[], more: (number: number) => Partial<Operation> = () => ({})) =>
  byId(
    actions.map((action, number) => operation(number, number > 0 ? [number - 1] : [], action, more(number))),
  )

test("a chain of 100,000 operations evaluates, and can be pruned at its start", () => {
  const comments = Array.from({ length: 100_000 }, () => ({ type: "comment", body: "More" }))
  const entries = chain(comments, () => ({ resource: idOf(0) }))
  const { state, frontier } = evaluate(issueType, context, idOf(0), entries)
  expect([state && HashMap.size(state.items), frontier.tips]).toEqual([100_000, [idOf(99_999)]])
  entries.set(idOf(1), operation(1, [0]))
  expect(evaluate(issueType, context, idOf(0), entries).frontier.tips).toEqual([idOf(0)])
})

const pending = Array.from({ length: 10_001 }, (_, number) => ({
  type: "revision",
  title: "",
  blob: documents[number % 2].oid,
  parent: number > 0 ? idOf(number - 1) : null,
  signature,
}))
const voting = (type: string, number: number) => ({ type, revision: idOf(number), signature })

test.for<[string, object[], Record<string, number>]>([
  ["stay open", [], { accepted: 1, active: 10_000 }],
  ["are rejected by one vote", [voting("revision.reject", 1)], { accepted: 1, rejected: 10_000 }],
  [
    "are adopted by one vote",
    pending.slice(1).map((_, index) => voting("revision.accept", 10_000 - index)),
    { accepted: 10_001 },
  ],
])("a chain of 10,000 pending revisions %s", ([, votes, expected]) => {
  const entries = chain([...pending, ...votes], (number) => ({
    author: number < pending.length ? alice.id : bob.id,
  }))
  const { state } = evaluate(identityType, context, idOf(0), entries)
  const counts: Record<string, number> = {}
  for (const {
    state: { status },
  } of state ? revisionsInOrder(state) : [])
    counts[status] = (counts[status] ?? 0) + 1
  expect(counts).toEqual(expected)
})

test("20,000 late edits, which anyone can write, each find that they are concurrent with something", () => {
  const edit = { type: "RevisionEdit", revision: idOf(0), title: "" }
  const entries = chain([pending[0], ...Array.from({ length: 20_000 }, () => edit)])
  entries.set(idOf(20_001), operation(20_001, [0], edit))
  expect(evaluate(identityType, context, idOf(0), entries).frontier.tips).toEqual([
    idOf(20_000),
    idOf(20_001),
  ])
})
