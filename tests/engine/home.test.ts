import { existsSync, readdirSync, rmSync, writeFileSync } from "node:fs"
import { join } from "node:path"
import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import { Level } from "level"
import { expect, test } from "vitest"
import { Sapwood } from "../../src/effect.ts"
import { attachNode, HomeLocked, openNode } from "../../src/index.ts"
import { git, offlineNode, snapshotOf, temporaryFolder, workingCopy } from "../support/nodes.ts"
import { collect, failureOf, project } from "../support/project.ts"

test("the changes feed resumes from a cursor across a restart, with nothing missed or repeated", async () => {
  const { node, repo } = await project()
  const first = await repo.issues.open({ title: "One" })
  const seen = await collect(node.changes({ follow: false }))
  const second = await repo.issues.open({ title: "Two" })
  await node.close()

  const again = await offlineNode("alice", { home: node.home })
  const live = collect(again.changes({ after: seen.at(-1)?.cursor }))
  await (await again.repos.get(repo.id)).issues.comment(first.id, { body: "Three" })
  const all = await collect(again.changes({ follow: false }))
  await again.close()
  expect([...seen, ...(await live)]).toEqual(all)
  expect(
    all.flatMap((change) => (change.type.startsWith("issue") ? [[change.type, change.id]] : [])),
  ).toEqual([
    ["issue.created", first.id],
    ["issue.created", second.id],
    ["issue.updated", first.id],
  ])
})

test("a feed ends with Aborted on its signal, and refuses a cursor from the future", async () => {
  const { node } = await project()
  expect(await failureOf(collect(node.changes({ signal: AbortSignal.timeout(20) })))).toMatchObject({
    _tag: "Aborted",
  })
  expect(await failureOf(collect(node.changes({ after: 10_000 })))).toMatchObject({ _tag: "InvalidInput" })
})

test("closing finishes the writes in progress, ends the waits, and refuses what comes after", async () => {
  const { node, repo } = await project()
  const waiting = failureOf((await repo.issues.open({ title: "Alone" })).confirmed())
  const writing = repo.issues.open({ title: "Last" })
  await node.close()
  expect([(await writing).title, (await waiting)._tag]).toEqual(["Last", "NodeClosed"])
  expect(await failureOf(repo.issues.list())).toMatchObject({ _tag: "NodeClosed" })
})

test("a locked home names its owner", async () => {
  const { home } = await offlineNode("alice")
  const error = await failureOf(openNode({ home }))
  expect(error).toBeInstanceOf(HomeLocked)
  expect(error.message).toContain(`process ${process.pid}`)
})

test.each([
  [{ alias: "alice", git: "/no/such/git" }, "GitUnavailable"],
  [{ alias: "two words" }, "InvalidInput"],
  [{}, "InvalidInput"],
])("opening with %j fails as %s before anything is made", async (options, _tag) => {
  const home = join(temporaryFolder(), "home")
  expect(await failureOf(openNode({ home, ...options }))).toMatchObject({ _tag })
  expect(existsSync(home)).toBe(false)
})

test("a newer format is refused and left untouched", async () => {
  const { node } = await project()
  await node.close()
  writeFileSync(join(node.home, "sapwood", "format"), "3\n")
  const before = snapshotOf(node.home)
  expect(await failureOf(openNode({ home: node.home }))).toMatchObject({ _tag: "FormatTooNew" })
  expect(snapshotOf(node.home)).toEqual(before)
})

test("a repository that cannot be made leaves nothing behind", async () => {
  const node = await offlineNode("alice")
  const path = workingCopy()
  const failures = [
    await failureOf(node.repos.init({ path: temporaryFolder(), name: "nothing" })),
    await failureOf(node.repos.init({ path, name: "no spaces" })),
    await failureOf(node.repos.init({ path, name: "orchard", defaultBranch: "trunk" })),
    await failureOf(node.repos.get("rad:zBBuLxR2SfRmgNP49jUJnvqY3EVg")),
    await failureOf(node.repos.get("orchard")),
  ]
  expect(failures.map(({ _tag }) => _tag)).toEqual([
    "NotARepository",
    "InvalidInput",
    "NotFound",
    "UnknownRepository",
    "InvalidInput",
  ])
  await node.close()
  expect(readdirSync(join(node.home, "storage"))).toEqual([])
})

test("making a repository only reads the working copy, and only works once", async () => {
  const [node, path] = [await offlineNode("alice"), workingCopy()]
  const before = snapshotOf(path)
  await node.repos.init({ path, name: "orchard" })
  expect(snapshotOf(path)).toEqual(before)
  expect(await failureOf(node.repos.init({ path, name: "orchard" }))).toMatchObject({
    _tag: "WriteRefused",
    reason: "conflict",
  })
  expect((await (await node.repos.init({ name: "bare" })).info()).head).not.toBeNull()
})

test("damaged views are noticed, and rebuilt from the log", async () => {
  const { node, repo } = await project()
  await repo.issues.open({ title: "Kept" })
  await node.close()
  const database = new Level(join(node.home, "sapwood", "log"))
  for (const key of await database.keys().all()) if (key.includes("list ")) await database.del(key)
  await database.close()

  const again = await offlineNode("alice", { home: node.home })
  expect((await again.check()).map(({ area }) => area)).toEqual(["views"])
  expect(await again.rebuildViews()).toBe(3)
  expect(await (await again.repos.get(repo.id)).issues.list()).toMatchObject([{ title: "Kept" }])
})

test("repositories come back from Git when the log is lost, and the user is told", async () => {
  const { node, repo } = await project()
  const { id } = await repo.issues.open({ title: "Kept" })
  const before = await repo.issues.get(id)
  await node.close()
  rmSync(join(node.home, "sapwood", "log"), { recursive: true })
  const again = await offlineNode("alice", { home: node.home })
  expect(again.notices).toEqual([expect.stringContaining("could not be recovered")])
  expect(await (await again.repos.get(repo.id)).issues.get(id)).toEqual(before)
})

test("a damaged repository does not take the others down", async () => {
  const { node, repo } = await project()
  const other = await node.repos.init({ name: "cellar" })
  const { path } = await repo.info()
  await node.close()
  rmSync(join(node.home, "sapwood"), { recursive: true })
  rmSync(join(path, "objects"), { recursive: true })
  const again = await offlineNode("alice", { home: node.home })
  expect((await again.repos.list()).map(({ id }) => id)).toEqual([other.id])
  expect(await failureOf(again.repos.get(repo.id))).toMatchObject({
    _tag: "StorageFailed",
    reason: "damaged",
  })
  expect(await again.check()).toMatchObject([{ area: "repository", repo: repo.id }])
})

test("a ref that another program moved is reported, and taken in on request", async () => {
  const { node, repo } = await project()
  const { id } = await repo.issues.open({ title: "Gone" })
  git(
    (await repo.info()).path,
    "update-ref",
    "-d",
    `refs/namespaces/${node.id}/refs/cobs/xyz.radicle.issue/${id}`,
  )
  expect((await node.check()).map(({ area }) => area)).toEqual(["refs", "refs"])
  await repo.refresh()
  expect(await repo.issues.list()).toEqual([])
})

test.each(["home", "deep/".repeat(30)])(
  "another program works through the running node, and alone once it stops",
  async (name) => {
    const { node, repo } = await project({ home: join(temporaryFolder(), name), about: { role: "test" } })
    const attached = await attachNode({ home: node.home, commitSeconds: () => 1_700_000_000 })
    expect(attached.owner).toEqual({ pid: process.pid, about: { role: "test" } })
    const remote = await attached.repos.get(repo.id)
    const issue = await remote.issues.open({ title: "From afar" })
    expect(await repo.issues.get(issue.id)).toMatchObject({
      title: "From afar",
      createdAt: 1_700_000_000_000,
    })
    expect(await failureOf(issue.confirmed({ timeoutMs: 1 }))).toMatchObject({ _tag: "TimedOut" })
    expect(await collect(attached.changes({ follow: false }))).toEqual(
      await collect(node.changes({ follow: false })),
    )
    await node.close()
    expect(await failureOf(remote.issues.list())).toMatchObject({ _tag: "NodeClosed" })

    const writeAlone = async (title: string) => {
      const alone = await attachNode({ home: node.home })
      await (await alone.repos.get(repo.id)).issues.open({ title })
      await alone.close()
      return alone.owner
    }
    expect(await Promise.all(["a", "b", "c"].map(writeAlone))).toEqual([null, null, null])
  },
)

test("Effect users get the same node as a service", async () => {
  const program = Effect.gen(function* () {
    const node = yield* Sapwood
    const repo = yield* node.repos.init({ name: "orchard" })
    const missing = yield* Effect.flip(repo.issues.get("abc"))
    const [change] = yield* Stream.runCollect(Stream.take(node.changes(), 1))
    return [missing._tag, change.type]
  })
  const layer = Sapwood.layer({ home: temporaryFolder(), alias: "alice" })
  expect(await Effect.runPromise(Effect.provide(program, layer))).toEqual(["NotFound", "repo.added"])
})
