/** A snapshot spares a new process most of a history, and never changes what it reads. */
import * as Schema from "effect/Schema"
import fc from "fast-check"
import { expect, onTestFinished, test } from "vitest"
import { cobConvergence } from "../../property-tests/custom-type.ts"
import { scripts, tangle } from "../../property-tests/histories/script.ts"
import { batchesOf, schedules } from "../../property-tests/laws/delivery.ts"
import { unlessAbsent } from "../../property-tests/laws/world.ts"
import { objectsOf, withReplica } from "../../property-tests/replica.ts"
import { attachNode, type CobType, defineCob, InvalidInput, type Repo } from "../../src/index.ts"
import { connect, listeningNode, offlineNode } from "../support/nodes.ts"

type Words = readonly string[]

/** Each has a memory of its own, as in a new process. */
const makeList = (snapshots: CobType<Words, unknown>["snapshots"] | null = { version: 1 }) => {
  const counted = { runs: 0 }
  const type = defineCob({
    name: "org.example.list",
    action: Schema.Struct({ add: Schema.String }),
    unknownActions: "ignore",
    initial: [] as Words,
    reduce: (words, { add }, turn) => {
      counted.runs++
      if (add === "refused") turn.refuse("on request")
      return [
        ...words,
        add === "asks" ? `beside ${turn.concurrent().length}` : `${add} ${turn.operation.id.slice(0, 4)}`,
      ]
    },
    ...(snapshots && { snapshots }),
  })
  return Object.assign(counted, { type })
}

const firstRead = async (repo: Repo, id: string, list = makeList()) => ({
  read: await unlessAbsent(repo.cobs.of(list.type).get(id)),
  runs: list.runs,
})

const plainRead = async (repo: Repo, id: string) => (await firstRead(repo, id, makeList(null))).read

const addWords = (repo: Repo, object: string, count: number, add = "word") =>
  Promise.all(
    Array.from({ length: count }, () => repo.cobs.write("org.example.list", { object, actions: [{ add }] })),
  )

/** An object of 100 operations, which nobody has read to its end. */
const longList = async (node: Awaited<ReturnType<typeof offlineNode>>) => {
  const repo = await node.repos.init({ name: "orchard" })
  const { id } = await repo.cobs.of(makeList().type).create([{ add: "first" }])
  await addWords(repo, id, 99)
  return { repo, id }
}

test("after a restart the first read folds only the latest operations, also through the control socket", async () => {
  const first = await offlineNode("alice")
  const { repo, id } = await longList(first)
  const attached = await attachNode({ home: first.home })
  onTestFinished(attached.close)
  const whole = await firstRead(await attached.repos.get(repo.id), id)
  expect(whole.runs).toBe(100)
  expect((await firstRead(await attached.repos.get(repo.id), id.slice(0, 7))).runs).toBeLessThan(25)
  await first.close()

  const node = await offlineNode("alice", { home: first.home })
  const again = await firstRead(await node.repos.get(repo.id), id)
  expect(again.read).toEqual(whole.read)
  expect(again.runs).toBeLessThan(25)
  expect(await node.check()).toEqual([])
  expect(await node.rebuildViews()).toBe(0)
  expect(await firstRead(await node.repos.get(repo.id), id)).toEqual(whole)
})

test("a snapshot of another version, or one that does not decode, is replaced", async () => {
  const { repo, id } = await longList(await offlineNode("alice"))
  const whole = await firstRead(repo, id)
  expect(await firstRead(repo, id, makeList({ version: 2 }))).toEqual(whole)
  expect((await firstRead(repo, id, makeList({ version: 2 }))).runs).toBeLessThan(25)

  const joined = {
    version: 2,
    encode: (words: Words) => words.join(),
    decode: (text: unknown) => (text as string).split(","),
  }
  expect(await firstRead(repo, id, makeList(joined))).toEqual(whole)
  expect(await firstRead(repo, id, makeList(joined))).toEqual({
    read: whole.read,
    runs: expect.toSatisfy((runs) => runs < 25),
  })
})

test("a state that JSON would change is not stored, and the log says why, once", async () => {
  const warnings: string[] = []
  const node = await offlineNode("alice", { onLog: ({ message }) => void warnings.push(message) })
  const { repo, id } = await longList(node)
  const makeSet = () =>
    defineCob({
      name: "org.example.list",
      action: Schema.Struct({ add: Schema.String }),
      initial: { seen: new Set<string>() },
      reduce: ({ seen }, { add }) => ({ seen: new Set(seen).add(add) }),
      snapshots: { version: 1 },
    })
  const sets = repo.cobs.of(makeSet())
  await sets.get(id)
  await addWords(repo, id, 30)
  await sets.get(id)
  expect(warnings).toEqual([expect.stringMatching(/"seen" in the state is not plain JSON\. Give .*`encode`/)])
  expect((await repo.cobs.of(makeSet()).get(id)).state).toEqual({ seen: new Set(["first", "word"]) })
})

test("the suite of a type finds a state that its snapshots would change", async () => {
  const run = (snapshots: Parameters<typeof makeList>[0]) =>
    cobConvergence(makeList(snapshots).type, { actions: [{ add: "word" }], runs: 1 })
      .find(({ name }) => name.includes("snapshot"))
      ?.run()
  await run({ version: 1 })
  await expect(run({ version: 1, encode: (words) => words, decode: () => [] })).rejects.toThrow(/word/)
})

test("a type is refused whose snapshots have no version, or half of a codec", () => {
  for (const snapshots of [true, null, {}, { version: NaN }, { version: 1, encode: String }])
    expect(() => defineCob({ ...makeList().type, snapshots } as never)).toThrow(InvalidInput)
})

test("a snapshot outlives a concurrent edit, and goes with the operations that are cleaned away", async () => {
  const [alice, bob] = [await listeningNode("alice"), await listeningNode("bob")]
  const { repo, id } = await longList(alice)
  await connect(bob, alice)
  const copy = await bob.repos.clone(repo.id)
  await bob.disconnect(alice.id)
  await Promise.all([addWords(repo, id, 2), addWords(copy, id, 40, "spam")])
  await firstRead(repo, id)
  await connect(bob, alice)
  await repo.fetch({ seeds: [bob.id] })
  const joined = await firstRead(repo, id)
  expect(joined.read).toEqual(await plainRead(repo, id))
  expect(joined.read?.state).toHaveLength(142)
  expect(joined.runs).toBeLessThan(42 + 25)

  await copy.fetch({ seeds: [alice.id] })
  await addWords(copy, id, 40, "spam")
  await repo.fetch({ seeds: [bob.id] })
  await firstRead(repo, id)
  await bob.close()
  const stored = () =>
    (repo.cobs as unknown as { readSnapshot: (...key: string[]) => Promise<unknown> }).readSnapshot(
      "org.example.list",
      id,
    )
  expect(await stored()).toMatchObject({ text: expect.stringContaining("spam") })
  await repo.clean()
  expect(await stored()).toBeNull()
  expect(await firstRead(repo, id)).toEqual({ read: await plainRead(repo, id), runs: 102 })
})

test("whatever arrives between restarts, a read from a snapshot equals a fresh fold", async () => {
  const move = (add: string) => ({ actions: [{ add }] })
  const playbook = {
    type: "org.example.list",
    stage: () => ({ forgery: {}, delegates: [] }),
    root: () => move("first"),
    move: (_: unknown, add: string) => move(add),
  }
  const words = fc.constantFrom(...Array<string>(60).fill("word"), "asks", "refused")
  const longScripts = fc
    .array(scripts(words, 30), { minLength: 4, maxLength: 4 })
    .map((parts) => parts.flat())
  let fromSnapshot = 0
  await fc.assert(
    fc.asyncProperty(longScripts, schedules, async (script, schedule) => {
      const history = tangle(playbook, script)
      await withReplica({ objects: objectsOf(history.operations) }, async ({ repo, deliver }) => {
        for (const batch of batchesOf([history], { ...schedule, batchSize: 5 })) {
          await deliver(batch)
          const [{ read, runs }, plain] = [
            await firstRead(repo, history.id),
            await firstRead(repo, history.id, makeList(null)),
          ]
          expect(read).toEqual(plain.read)
          fromSnapshot += Number(runs < plain.runs)
        }
      })
    }),
    { seed: 1, numRuns: 12 },
  )
  expect(fromSnapshot).toBeGreaterThan(10)
})
