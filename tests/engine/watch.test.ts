import * as Schema from "effect/Schema"
import { describe, expect, onTestFinished, test } from "vitest"
import { defineCob, Doc } from "../../src/index.ts"
import { bothWays } from "../support/both-ways.ts"
import { commitFiles, offlineNode } from "../support/nodes.ts"
import { collect, failureOf, project, team } from "../support/project.ts"
import { seats } from "../support/seats.ts"

/** Gives the function that waits for a watch's next result. */
const reading = <A>(watch: AsyncIterable<A>) => {
  const results = watch[Symbol.asyncIterator]()
  onTestFinished(async () => {
    await results.return?.()
  })
  return async () => (await results.next()).value as A
}

describe.each(bothWays)("%s", (_, reach) => {
  const setUp = async () => {
    const { node, repo, path } = await project()
    return { node, repo, path, reader: await (await reach(node)).repos.get(repo.id) }
  }

  test("an issue and a patch are given now and after each change, until they are deleted", async () => {
    const { repo, path, reader } = await setUp()
    commitFiles(path, { roof: "1" })
    const [issue, patch] = [
      await repo.issues.open({ title: "Leaks" }),
      await repo.patches.open({ path, title: "Mend" }),
    ]
    const [nextIssue, nextPatch] = [
      reading(reader.issues.watch(issue.id.slice(0, 7))),
      reading(reader.patches.watch(patch.id)),
    ]
    expect([await nextIssue(), await nextPatch()]).toMatchObject([
      { title: "Leaks" },
      { state: { status: "open" } },
    ])

    await repo.issues.open({ title: "Another" })
    await repo.issues.comment(issue.id, { body: "Seen" })
    await repo.push({ path, refs: [{ name: "main" }] })
    expect([await nextIssue(), await nextPatch()]).toMatchObject([
      { comments: [{ body: "Seen" }] },
      { state: { status: "merged" } },
    ])
    await repo.issues.delete(issue.id)
    expect(await failureOf(nextIssue())).toMatchObject({ _tag: "NotFound" })
  })

  test("a list of issues is given again only when it differs", async () => {
    const { repo, reader } = await setUp()
    const next = reading(reader.issues.watchList({ labels: ["bug"] }))
    expect(await next()).toEqual([])
    const coming = next()
    const { id } = await repo.issues.open({ title: "Leaks" })
    await repo.issues.label(id, { add: ["bug"] })
    expect(await coming).toMatchObject([{ id }])
    expect(await reading(reader.patches.watchList())()).toEqual([])
  })

  test("objects of one's own type are watched one by one and as a list", async () => {
    const { repo, reader } = await setUp()
    const [halls, seen] = [repo.cobs.of(seats), reader.cobs.of(seats)]
    const { id } = await halls.create([{ take: "a" }])
    const [next, nextBusy] = [
      reading(seen.watch(id)),
      reading(seen.watchList({ where: ({ state }) => state.length > 1 })),
    ]
    const first = await next()
    expect([first, await nextBusy()]).toMatchObject([{ id, state: [{ seat: "a" }] }, []])
    ;(first.state as unknown[]).length = 0

    const busy = nextBusy()
    await halls.create([{ take: "z" }])
    await Promise.all(["b", "c"].map((take) => halls.update(id, [{ take }])))
    const now = await halls.get(id)
    expect([await next(), await busy]).toEqual([now, [now]])
    await repo.cobs.delete(seats.name, id)
    expect([await failureOf(next()), await nextBusy()]).toMatchObject([{ _tag: "NotFound" }, []])
  })

  test("a watch ends with its signal, and refuses what its read would", async () => {
    const { repo, reader } = await setUp()
    const halls = reader.cobs.of(seats)
    const [issue, hall] = [await repo.issues.open({ title: "Leaks" }), await halls.create([{ take: "a" }])]
    const controller = new AbortController()
    const { signal } = controller
    const watches = [
      reader.issues.watch(issue.id, { signal }),
      reader.issues.watchList({ signal }),
      halls.watch(hall.id, { signal }),
      halls.watchList({ signal }),
    ]
    const nexts = watches.map((watch) => reading<unknown>(watch))
    for (const next of nexts) await next()
    const ends = nexts.map((next) => failureOf(next()))
    controller.abort()
    for (const end of ends) expect(await end).toMatchObject({ _tag: "Aborted" })

    expect(await failureOf(collect(halls.watch("ffff")))).toMatchObject({ _tag: "NotFound" })
    expect(await failureOf(collect(halls.watchList({ limit: -1 })))).toMatchObject({ _tag: "InvalidInput" })
    expect(await failureOf(collect(reader.issues.watchList({ limit: -1 })))).toMatchObject({
      _tag: "InvalidInput",
    })
  })

  test("a list of one's own type filters and pages, and leaves out what the reducer refuses", async () => {
    const { repo, reader } = await setUp()
    const halls = reader.cobs.of(seats)
    const made = await Promise.all(
      ["a1", "a2", "a3", "a4", "b1", "b2"].map((take) => halls.create([{ take }])),
    )
    await repo.cobs.write(seats.name, { actions: [{ nonsense: 1 }] })
    const ids = async (query?: Parameters<typeof halls.list>[0]) =>
      (await halls.list(query)).map(({ id }) => id)
    const all = made.map(({ id }) => id).toSorted()
    expect([await ids(), await ids({ order: "descending", after: all[3], limit: 2 })]).toEqual([
      all,
      [all[2], all[1]],
    ])

    const wanted = made
      .slice(0, 4)
      .map(({ id }) => id)
      .toSorted()
    // Taking the seat out of the state must harm no later read.
    const where = ({ state }) => state.pop().seat.startsWith("a")
    expect([await ids({ where, limit: 3 }), await ids({ where, after: wanted[2] })]).toEqual([
      wanted.slice(0, 3),
      [wanted[3]],
    ])
  })
})

test("a watch ends when its node closes", async () => {
  const node = await offlineNode("alice")
  const next = reading((await node.repos.init({ name: "hall" })).cobs.of(seats).watchList())
  await next()
  const end = next()
  await node.close()
  expect(await end).toBeUndefined()
})

test("a watch shows what another node writes, with that node's rights", async () => {
  const notices = defineCob({
    name: "org.example.notices",
    action: Schema.Struct({ text: Schema.String }),
    initial: "",
    reduce: (_, { text }, turn) => (turn.isDelegate ? text : turn.ignore("delegates only")),
  })
  const {
    nodes,
    repos: [alice, bob],
    agree,
  } = await team(2)
  const { id } = await alice.cobs.of(notices).create([{ text: "Open" }])
  const next = reading(alice.cobs.of(notices).watch(id))
  expect((await next()).state).toBe("Open")
  const doc = Doc.withEdits((await alice.info()).doc, (raw) => void raw.delegates.push(nodes[1].did))
  await alice.identity.propose({ title: "Add Bob", doc })
  await agree()
  await bob.cobs.of(notices).update(id, [{ text: "Closed" }])
  expect((await next()).state).toBe("Closed")
})
