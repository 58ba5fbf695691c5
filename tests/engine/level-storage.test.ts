import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import { Level } from "level"
import { MemoryLevel } from "memory-level"
import { expect, onTestFinished, test } from "vitest"
import {
  noise,
  objectsIn,
  sampleCommit,
  sampleLine,
  sampleRepo,
  samplePack,
} from "../../property-tests/acceptance/git-samples.ts"
import { makeObject } from "../../src/core/git/object.ts"
import { createNode } from "../../src/index.ts"
import { levelGit, levelStorage } from "../../src/storage/level.ts"
import { snapshotlessLevel } from "../support/levels.ts"
import { temporaryFolder } from "../support/nodes.ts"

const create = async (database) => {
  const node = await createNode({ alias: "alice", storage: levelStorage(database) })
  onTestFinished(node.close)
  return node
}

/** Each use opens the store anew, with nothing in its cache. */
const withRepository = (database, use) =>
  Effect.runPromise(
    Effect.scoped(Effect.flatMap(levelGit(database), (store) => use(store.repository(sampleRepo("one"))))),
  )

const written = (database, batches) =>
  withRepository(database, (repository) =>
    Effect.andThen(repository.create, Effect.forEach(batches, repository.write)),
  )

test("a node on LevelDB outlives its database object, which is locked meanwhile", async () => {
  const folder = temporaryFolder()
  const [first, second] = [new Level(folder), () => new Level(folder)]
  const node = await create(first)
  const repo = await node.repos.init({ name: "orchard" })
  const { id } = await repo.issues.open({ title: "Leaks" })
  expect((await repo.info()).path).toMatch(/^level:z/)
  await expect(create(second())).rejects.toMatchObject({ _tag: "HomeLocked" })
  await node.close()
  await first.close()
  const database = second()
  const again = await create(database)
  await (await again.repos.get(repo.id)).issues.comment(id, { body: "Still." })
  expect([again.id, await again.check()]).toEqual([node.id, []])
  await again.close()
  await database.close()
})

test("each sublevel holds one node", async () => {
  const database = new MemoryLevel()
  const [one, other] = [await create(database.sublevel("one")), await create(database.sublevel("other"))]
  await one.repos.init({ name: "orchard" })
  expect([one.id === other.id, await other.repos.list()]).toEqual([false, []])
  await expect(create(database.sublevel("one"))).rejects.toMatchObject({ _tag: "HomeLocked" })
})

test("a storage of a later format is refused", async () => {
  const database = new MemoryLevel()
  await (await create(database)).close()
  await database.put("r~owner", (await database.get("r~owner")).replace('"format":1', '"format":2'))
  await expect(create(database)).rejects.toMatchObject({ _tag: "FormatTooNew" })
})

test("opening reads no more for a long history than for a short one", async () => {
  const readToOpen = async (issueCount: number) => {
    const database = snapshotlessLevel()
    const node = await create(database)
    const repo = await node.repos.init({ name: "orchard" })
    await Promise.all(
      Array.from({ length: issueCount }, (_, index) => repo.issues.open({ title: `Issue ${index}` })),
    )
    await node.close()
    Object.assign(database.reads, { count: 0, sizeBytes: 0 })
    await create(database)
    return { ...database.reads }
  }
  const [short, long] = [await readToOpen(1), await readToOpen(100)]
  expect(long.count).toBe(short.count)
  expect(long.sizeBytes).toBeLessThan(short.sizeBytes + 100)
})

test("a history that grew by one commit at a time is packed in a few reads", async () => {
  const [database, line] = [snapshotlessLevel(), sampleLine(400)]
  await written(
    database,
    line.map(({ objects }) => objects),
  )
  database.reads.count = 0
  const wants = [line.at(-1).oid]
  const pack = await withRepository(database, (repository) =>
    Stream.runCollect(repository.pack({ wants, haves: [] })),
  )
  expect(Buffer.concat(pack).readUInt32BE(8)).toBe(new Set(objectsIn(line).map(({ oid }) => oid)).size)
  expect(database.reads.count).toBeLessThan(20)
})

test("a large pack is read from the database as it is sent, and is whole", async () => {
  const database = snapshotlessLevel()
  const line = []
  for (let index = 0; index < 12; index++) line.push(sampleCommit(noise(500_000 + index), line.slice(-1)))
  await written(database, [objectsIn(line)])
  const request = { wants: [line.at(-1).oid], haves: [] }
  database.reads.sizeBytes = 0
  await withRepository(database, (repository) => Stream.runHead(repository.pack(request)))
  expect(database.reads.sizeBytes).toBeLessThan(2_000_000)
  const pack = await withRepository(database, (repository) => Stream.runCollect(repository.pack(request)))
  const isWhole = await withRepository(snapshotlessLevel(), (copy) =>
    Effect.flatMap(copy.quarantine(Infinity), ({ receive, isComplete }) =>
      Effect.andThen(receive(Stream.fromIterable(pack)), isComplete(request.wants)),
    ),
  )
  expect(isWhole).toBe(true)
})

test("a clone whose last batch fails leaves no repository, and nothing for the next", async () => {
  const database = snapshotlessLevel()
  const blobs = [1, 2, 3].map((number) => makeObject("blob", noise(3_000_000 + number)))
  const failing = {
    ...database,
    batch: (changes, options) =>
      options.sync ? Promise.reject(new Error("Quota exceeded")) : database.batch(changes, options),
  }
  const failure = await withRepository(failing, (repository) =>
    Effect.flatMap(repository.quarantine(Infinity), ({ receive, accept }) =>
      Effect.andThen(receive(Stream.succeed(samplePack(blobs))), Effect.flip(accept)),
    ),
  )
  expect(failure).toMatchObject({ _tag: "StorageFailed", reason: "full" })
  const after = await withRepository(database, ({ exists, create, info }) =>
    Effect.all([exists, Effect.andThen(create, info([blobs[0].oid]))]),
  )
  expect(after).toEqual([false, [undefined]])
})

test("a page that was cut short is reported as damage", async () => {
  const [database, commit] = [new MemoryLevel(), sampleCommit("one")]
  await written(database, [commit.objects])
  const [key, view] = [`g ${sampleRepo("one")} p 1`, { valueEncoding: "view" }]
  await database.put(key, (await database.get(key, view)).subarray(0, -1), view)
  const failure = await withRepository(database, ({ read }) => Effect.flip(read([commit.oid], Infinity)))
  expect(failure).toMatchObject({ _tag: "StorageFailed", reason: "damaged" })
})
