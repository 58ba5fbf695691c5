import { Effect, Fiber } from "effect"
import { describe, expect, test } from "vitest"
import { createNode } from "../../src/effect.ts"
import { memoryStorage } from "../../src/storage/memory.ts"
import { bothWays } from "../support/both-ways.ts"
import { git, offlineNode } from "../support/nodes.ts"
import { seats } from "../support/seats.ts"

const outcomes = async (calls: Promise<unknown>[]) =>
  (await Promise.allSettled(calls)).map((one) => (one.status === "fulfilled" ? "written" : one.reason._tag))

describe.each(bothWays)("%s", (_, reach) => {
  const setUp = async () => {
    const owner = await offlineNode("alice")
    const { id: repo, path } = await (await owner.repos.init({ name: "hall" })).info()
    const node = await reach(owner)
    const open = async () => (await node.repos.get(repo)).cobs.of(seats)
    const halls = await open()
    const { id } = await halls.create([{ take: "stage" }])
    const signings = () =>
      Number(git(path, "rev-list", "--count", `refs/namespaces/${owner.id}/refs/rad/sigrefs`))
    const taken = async () => (await (await open()).get(id)).state.slice(1)
    return { owner, open, halls, id, signings, taken }
  }

  test("300 updates that start together share one signing, in order, each with its own id", async () => {
    const { halls, id, signings, taken } = await setUp()
    const before = signings()
    const names = Array.from({ length: 300 }, (_, index) => `seat ${index}`)
    const writes = await Promise.all(
      names.map((take, index) => halls.update(index % 2 ? id : id.slice(0, 9), [{ take }])),
    )
    expect(signings()).toBe(before + 1)
    expect(await taken()).toMatchObject(names.map((seat, index) => ({ seat, by: writes[index].id })))
    expect(new Set(writes.map(({ transaction }) => transaction)).size).toBe(300)
  })

  test("each write of a run is judged on what those before it really left", async () => {
    const { owner, halls, id, taken } = await setUp()
    const lost = { embeds: [{ name: "plan", content: `git:${"a".repeat(40)}` }] }
    expect(
      await outcomes([
        halls.update(id, [{ take: "a" }]),
        halls.update(id, [{ take: "a" }]),
        halls.update(id, [{ take: "b" }], lost),
        halls.update(id, [{ take: "b" }]),
        halls.update("ffff", [{ take: "c" }]),
        halls.update(id, [{ take: 7 as never }]),
        halls.update(id, [{ take: "c" }], { dryRun: true } as object),
        halls.create([{ take: "a" }]),
        halls.update(id, [{ take: "d" }]),
      ]),
    ).toEqual([
      "written",
      "WriteRefused",
      "NotFound",
      "written",
      "NotFound",
      "InvalidInput",
      "InvalidInput",
      "written",
      "written",
    ])
    expect((await taken()).map(({ seat }) => seat)).toEqual(["a", "b", "d"])
    expect(await owner.check()).toEqual([])
  })

  test("two collections that race for the same seats give each seat once", async () => {
    const { open, halls, id, taken } = await setUp()
    const names = ["a", "b", "c", "d"]
    const both = [halls, await open()].flatMap((one) => names.map((take) => one.update(id, [{ take }])))
    expect((await outcomes(both)).filter((outcome) => outcome === "written")).toHaveLength(4)
    expect((await taken()).map(({ seat }) => seat)).toEqual(names)
  })

  test("a repeat gives the first result, although the reducer would now refuse it", async () => {
    const { open, halls, id, taken } = await setUp()
    const take = (from: typeof halls, ...names: string[]) =>
      Promise.all(
        names.map((name) => from.update(id, [{ take: name }], { idempotencyKey: name, writtenAt: 5000 })),
      )
    const [a, b, twin] = await take(halls, "a", "b", "a")
    expect(twin).toEqual(a)
    expect(await take(await open(), "a", "c", "b")).toEqual([a, expect.anything(), b])
    expect(await taken()).toMatchObject(["a", "b", "c"].map((seat) => ({ seat, time: 5000 })))
    await expect(halls.update(id, [{ take: "z" }], { idempotencyKey: "a" })).rejects.toThrow(/another write/)

    const create = () => halls.create([{ take: "a" }], { idempotencyKey: "annex" })
    expect(await create()).toEqual(await create())
    expect(await halls.list()).toHaveLength(2)
  })
})

test("interrupting one caller does not cut off the others of its run", () =>
  Effect.gen(function* () {
    const node = yield* createNode({ alias: "alice", storage: memoryStorage() })
    const halls = (yield* node.repos.init({ name: "hall" })).cobs.of(seats)
    const { id } = yield* halls.create([{ take: "stage" }])
    const [first, second, third] = yield* Effect.forEach(["a", "b", "c"], (take) =>
      Effect.forkChild(halls.update(id, [{ take }]), { startImmediately: true }),
    )
    yield* Fiber.interruptAll([second, first])
    yield* Fiber.join(third)
    expect((yield* halls.get(id)).state.map(({ seat }) => seat)).toEqual(["stage", "a", "c"])
  }).pipe(Effect.scoped, Effect.runPromise))
