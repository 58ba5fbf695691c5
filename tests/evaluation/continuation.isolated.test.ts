/** Folding on from where histories parted leaves the very rows that a fold from the root does. */
import * as Effect from "effect/Effect"
import fc from "fast-check"
import { beforeEach, expect, test, vi } from "vitest"
import { alice, bob } from "../../property-tests/histories/forge.ts"
import { repoId } from "../../property-tests/histories/project.ts"
import { convergenceLaws } from "../../property-tests/laws/convergence.ts"
import { continuing, evaluating } from "../../src/core/cob/evaluate.ts"
import { embeddedFact } from "../../src/core/cob/facts.ts"
import { issueType } from "../../src/core/cob/issue.ts"
import { type Entry, trialOperation } from "../../src/core/cob/operation.ts"
import type { Oid } from "../../src/core/ids.ts"
import { Overlay } from "../../src/engine/log/overlay.ts"
import { noRows } from "../../src/engine/log/row-store.ts"
import { turnBefore } from "../../src/engine/views/entries.ts"
import { projectObject } from "../../src/engine/views/project-object.ts"

vi.mock("../../src/core/cob/evaluate.ts", { spy: true })
vi.mock("../../src/engine/views/entries.ts", { spy: true })
beforeEach(() => void vi.clearAllMocks())

const callCount = (spied: (...parameters: never[]) => unknown) => vi.mocked(spied).mock.calls.length

const idOf = (number: number) => number.toString(16).padStart(40, "0") as Oid

const operation = (number: number, parents: number[], action: object, second = number, author = alice) => ({
  ...trialOperation(issueType.name, author.id, [JSON.stringify(action)]),
  id: idOf(number),
  parents: parents.map(idOf),
  resource: idOf(0),
  seconds: String(second),
})

const comment = { type: "comment", body: "Noted" }
const root = operation(0, [], comment)

/** These tell how a history arrived, so they may differ. */
const ofDelivery = ["version", "heads", "textLength"]
const isSearchStamp = (key: string) => key.startsWith("shard")

/** The views of one issue, with no engine around them. */
const makeViews = () => {
  const store = new Overlay(noRows)
  const at = { rows: { node: noRows, repository: () => store }, time: 1, report: () => {} }
  const facts = { [embeddedFact(idOf(0))]: idOf(1) }
  return {
    take: (entries: readonly Entry[], heads: Record<string, Oid | null>) =>
      Effect.runPromise(
        projectObject(
          { _tag: "ObjectUpdated", repo: repoId, type: issueType.name, id: root.id, heads, entries, facts },
          at,
        ),
      ),
    rows: () =>
      JSON.stringify(
        Effect.runSync(store.range({ prefix: "" })).filter(([key]) => !isSearchStamp(key)),
        (key, value) => (ofDelivery.includes(key) ? undefined : value),
      ),
  }
}

const headsOf = (entries: readonly Entry[]) => Object.fromEntries(entries.map(({ id }) => [id, id]))

const freshRows = async (entries: readonly Entry[]) => {
  const views = makeViews()
  await views.take(entries, headsOf(entries))
  return views.rows()
}

const actions = {
  comment: () => comment,
  reply: (id: Oid) => ({ ...comment, replyTo: id }),
  edit: (id: Oid) => ({ type: "comment.edit", id, body: "Changed", embeds: [] }),
  react: (id: Oid) => ({ type: "comment.react", id, reaction: "👍", active: true }),
  redact: (id: Oid) => ({ type: "comment.redact", id }),
  title: (id: Oid) => ({ type: "edit", title: id }),
  malformed: () => ({ type: "frobnicate" }),
}

const plans = fc.array(
  fc.noBias(
    fc.record({
      back: fc.array(fc.constantFrom(1, 1, 1, 1, 2, 2, 3, 6), { minLength: 1, maxLength: 3 }),
      kind: fc.oneof(
        { weight: 40, arbitrary: fc.constantFrom("comment", "comment", "title") },
        { weight: 8, arbitrary: fc.constantFrom(...(Object.keys(actions) as (keyof typeof actions)[])) },
        { weight: 1, arbitrary: fc.constant("unloadable") },
      ),
      target: fc.nat(3),
      second: fc.nat(5),
      author: fc.constantFrom(...Array<typeof alice>(9).fill(alice), bob),
      endsBatch: fc.constantFrom(true, true, false),
    }),
  ),
  { maxLength: 24, size: "max" },
)

test("after every batch the rows are those of a fresh fold, and most batches fold on", async () => {
  const seen = { batches: 0, fromRoot: 0, rewound: 0, rewoundPastPruned: 0 }
  await fc.assert(
    fc.asyncProperty(plans, async (planned) => {
      const views = makeViews()
      const all: Entry[] = [root]
      await views.take(all, headsOf(all))
      let takenCount = 1
      for (const { back, kind, target, second, author, endsBatch } of planned) {
        const number = all.length
        const earlier = (steps: number) => Math.max(0, number - steps)
        all.push(
          kind === "unloadable"
            ? { id: idOf(number), unloadable: "no" }
            : operation(number, back.map(earlier), actions[kind](idOf(earlier(target + 1))), second, author),
        )
        if (!endsBatch) continue
        // One entry comes twice, as when two fetches race.
        const batch = all.slice(Math.max(1, takenCount - Number(second === 0)))
        takenCount = all.length
        const before = views.rows()
        vi.clearAllMocks()
        await views.take(batch, headsOf(batch))
        const isFromRoot = callCount(evaluating) > 0
        const passed = vi.mocked(turnBefore).mock.calls.map(([, , { last }]) => last)
        seen.batches++
        seen.fromRoot += Number(isFromRoot)
        seen.rewound += Number(!isFromRoot && passed.length > 0)
        seen.rewoundPastPruned += Number(
          !isFromRoot && passed.some((id) => before.includes(`${id}",{"kind":"invalid`)),
        )
        expect(views.rows()).toBe(await freshRows(all))
      }
    }),
    { seed: 1, numRuns: 150 },
  )
  expect(seen.fromRoot).toBeLessThan(seen.batches / 5)
  expect(seen.rewound).toBeGreaterThan(seen.batches / 3)
  expect(seen.rewoundPastPruned).toBeGreaterThan(30)
})

test("signed issues, patches and identities take turns back, and equal a fresh fold", async () => {
  await convergenceLaws({ runs: 6 })
    .find(({ name }) => name.startsWith("applying step by step"))
    ?.run()
  const rewound = new Set(vi.mocked(turnBefore).mock.calls.map(([, [, type], { last }]) => `${type} ${last}`))
  const refolded = vi
    .mocked(continuing)
    .mock.calls.flatMap(([, , , , { operations }]) => [...operations.values()])
    .filter(({ typeName, id }) => rewound.has(`${typeName} ${id}`))
  expect(new Set(refolded.map(({ typeName }) => typeName))).toEqual(
    new Set(["xyz.radicle.issue", "xyz.radicle.patch", "xyz.radicle.id"]),
  )
})

const line = (length: number) => [
  root,
  ...Array.from({ length }, (_, index) => operation(index + 1, [index], comment)),
]

test("two people who keep commenting at once fold four operations at most, however long the issue", async () => {
  const views = makeViews()
  const all = line(500)
  await views.take(all, { alice: idOf(500) })
  vi.clearAllMocks()
  for (let number = 501, tips = [500]; number < 521; tips = [number++, number++]) {
    const pair = [
      operation(number, tips, comment, 600 + (number % 3)),
      operation(number + 1, tips, comment, 601, bob),
    ]
    await views.take([pair[0]], { alice: pair[0].id })
    await views.take([pair[1]], { bob: pair[1].id })
    all.push(...pair)
  }
  expect(callCount(evaluating)).toBe(0)
  expect(Math.max(...vi.mocked(continuing).mock.calls.map((call) => call[4].operations.size))).toBeLessThan(5)
  expect(views.rows()).toBe(await freshRows(all))
})

test("an operation from long ago folds what came after its parent, and nothing before", async () => {
  const views = makeViews()
  const [all, late] = [line(500), operation(501, [300], comment, 1)]
  await views.take(all, { alice: idOf(500) })
  await views.take([late], { bob: late.id })
  expect([callCount(evaluating), callCount(turnBefore)]).toEqual([1, 200])
  expect(views.rows()).toBe(await freshRows([...all, late]))
})

test("a pruned branch that comes last, and that nobody joins, costs each write only its own turns", async () => {
  const views = makeViews()
  const all = [...line(200), operation(901, [5], actions.malformed()), operation(902, [901], comment)]
  await views.take(all, { alice: idOf(200), bob: idOf(902) })
  vi.clearAllMocks()
  for (const added of [operation(201, [200], comment), operation(202, [200], comment, 1)]) {
    await views.take([added], headsOf([added]))
    all.push(added)
  }
  expect([callCount(evaluating), callCount(turnBefore)]).toEqual([0, 2 + 3])
  expect(views.rows()).toBe(await freshRows(all))
})

test("a turn that changes a long comment keeps no copy of it, so folding across it starts at the root", async () => {
  const views = makeViews()
  const long = operation(1, [0], { ...comment, body: "long ".repeat(4000) })
  const all = [root, long, operation(2, [1], actions.react(long.id)), operation(3, [1], comment, 1)]
  await views.take(all.slice(0, 3), { alice: idOf(2) })
  expect(views.rows().split("long ".repeat(4000))).toHaveLength(3)
  await views.take(all.slice(3), { bob: idOf(3) })
  expect(callCount(evaluating)).toBe(2)
  expect(views.rows()).toBe(await freshRows(all))
})

test("a branch that is withdrawn as another arrives leaves nothing behind", async () => {
  const views = makeViews()
  const [gone, kept] = [operation(3, [2], comment), operation(4, [2], comment)]
  await views.take([...line(2), gone], { alice: gone.id })
  await views.take([kept], { alice: null, bob: kept.id })
  expect(views.rows()).toBe(await freshRows([...line(2), kept]))
})
