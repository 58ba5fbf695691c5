/** The reducer of a user's type runs only from where histories parted, and gives what a fold from the root does. */
import * as Schema from "effect/Schema"
import fc from "fast-check"
import { expect, test } from "vitest"
import { alice, epochSeconds, forge, type Forged } from "../../property-tests/histories/forge.ts"
import { scripts, tangle } from "../../property-tests/histories/script.ts"
import { batchesOf, schedules } from "../../property-tests/laws/delivery.ts"
import { unlessAbsent } from "../../property-tests/laws/world.ts"
import { carriedRef, objectsOf, type Replica, withReplica } from "../../property-tests/replica.ts"
import { defineCob } from "../../src/index.ts"

const name = "org.example.diary"

/** Its state shows the order of the operations, and what each that asked was concurrent with. */
const makeDiary = () => {
  const runs = { all: 0, ofRoot: 0 }
  const type = defineCob({
    name,
    action: Schema.Struct({ do: Schema.Literals(["note", "ask", "refuse", "ignore"]) }),
    initial: [] as readonly string[],
    reduce: (notes, action, turn) => {
      runs.all++
      if (turn.isRoot) runs.ofRoot++
      else if (action.do === "refuse" || action.do === "ignore") turn[action.do]("on request")
      const beside = action.do === "ask" ? turn.concurrent().map(({ id }) => id) : []
      return [...notes, [turn.operation.id, ...beside].join(" ")]
    },
  })
  return { type, runs }
}

const notes = Array<string>(12).fill("note")

test.for([
  ["refuses and ignores", [...notes, "refuse", "ignore"], 0.35],
  ["asks what is concurrent", [...notes, "refuse", "ask", "ask"], 0.5],
] as const)("a reducer that %s folds on to the state of a fresh fold", async ([, kinds, fromRootMax]) => {
  const seen = { reads: 0, fromRoot: 0, rewound: 0 }
  const move = (kind: string) => ({ actions: [{ do: kind }] })
  const playbook = {
    type: name,
    stage: () => ({ forgery: {}, delegates: [] }),
    root: () => move("note"),
    move: (_: unknown, kind: string) => move(kind),
  }
  await fc.assert(
    fc.asyncProperty(scripts(fc.constantFrom(...kinds), 24), schedules, async (script, schedule) => {
      const history = tangle(playbook, script)
      const { type, runs } = makeDiary()
      await withReplica({ objects: objectsOf(history.operations) }, async ({ repo, deliver }) => {
        const batches = batchesOf([history], { ...schedule, batchSize: 1 })
        const withdrawals = batches.slice(-2).map((batch) => batch.map(([ref]) => [ref, null] as const))
        let before: readonly string[] | undefined
        for (const batch of [...batches, ...withdrawals]) {
          await deliver(batch)
          runs.ofRoot = 0
          const read = await unlessAbsent(repo.cobs.of(type).get(history.id))
          expect(read).toEqual(await unlessAbsent(repo.cobs.of(makeDiary().type).get(history.id)))
          if (before !== undefined && read?.state.join() !== before.join()) {
            seen.reads++
            seen.fromRoot += runs.ofRoot
            seen.rewound += Number(runs.ofRoot === 0 && !read?.state.join().startsWith(before.join()))
          }
          before = read?.state
        }
      })
    }),
    { seed: 1, numRuns: 25 },
  )
  expect(seen.fromRoot).toBeLessThan(seen.reads * fromRootMax)
  expect(seen.rewound).toBeGreaterThan(10)
})

const note = (parents: readonly Forged[], second: number, action = "note") =>
  forge({
    type: name,
    author: alice,
    actions: [{ do: action }],
    parents: parents.map(({ id }) => id),
    seconds: epochSeconds + second,
  })

const line = [note([], 0)]
while (line.length < 300) line.push(note(line.slice(-1), line.length))
const [{ id }] = line

const withLine = (use: (replica: Replica, add: (operation: Forged) => Promise<void>) => Promise<void>) => {
  let carrier = 0
  const refTo = (operation: Forged) => [carriedRef(carrier++, { type: name, id }), operation.id] as const
  return withReplica({ objects: objectsOf(line), refs: line.slice(-1).map(refTo) }, (replica) =>
    use(replica, (operation) => replica.deliver([refTo(operation)], operation.objects)),
  )
}

test.for([1, 5, 40])("an operation from %i turns ago costs about as many runs of the reducer", (age) =>
  withLine(async ({ repo }, add) => {
    const { type, runs } = makeDiary()
    await repo.cobs.of(type).get(id)
    await add(note(line.slice(-age - 1, -age), 0))
    runs.all = 0
    expect(await repo.cobs.of(type).get(id.slice(0, 7))).toEqual(await repo.cobs.of(makeDiary().type).get(id))
    expect(runs.all).toBeGreaterThan(age)
    expect(runs.all).toBeLessThanOrEqual(2 * age + 2)
  }),
)

test("a refused operation that comes last does not make each read go back to it, nor to a snapshot before it", () =>
  withLine(async ({ repo }, add) => {
    const { type, runs } = makeDiary()
    const read = (diary: typeof type) => repo.cobs.of(diary).get(id)
    const snapshots = { version: 1 }
    const remembering = { ...type, snapshots }
    await add(note(line.slice(5, 6), 900, "refuse"))
    await read(remembering)
    await add(note(line.slice(-1), 400))
    const fresh = await read(makeDiary().type)
    runs.all = 0
    expect(await read(remembering)).toEqual(fresh)
    expect(runs.all).toBe(3)
    expect(await read({ ...type, snapshots })).toEqual(fresh)
    expect(runs.all).toBeLessThan(30)
  }))

test("a late operation changes the answer of one that asked what is concurrent", () =>
  withLine(async ({ repo }, add) => {
    const { type, runs } = makeDiary()
    const [asking, late] = [note(line.slice(-1), 400, "ask"), note(line.slice(-1), 500)]
    await add(asking)
    expect((await repo.cobs.of(type).get(id)).state.at(-1)).toBe(asking.id)
    await add(late)
    runs.all = 0
    expect((await repo.cobs.of(type).get(id)).state.slice(-2)).toEqual([`${asking.id} ${late.id}`, late.id])
    expect(runs.all).toBe(2)
  }))

test("`history` gives just the entries that are not behind the known ones", () =>
  withLine(async ({ repo }, add) => {
    const late = note(line.slice(200, 201), 0)
    await add(late)
    const past = async (...known: Forged[]) => {
      const { entries } = await repo.cobs.history(
        name,
        id,
        known.map((operation) => operation.id),
      )
      return entries.map((entry) => entry.id).sort()
    }
    expect(await past(line[299])).toEqual([late.id])
    expect(await past(line[298], late)).toEqual([line[299].id])
    expect(await past(note([], 1))).toHaveLength(301)
  }))
