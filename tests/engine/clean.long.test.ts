import { randomBytes } from "node:crypto"
import { readdirSync, readFileSync, rmSync } from "node:fs"
import { join } from "node:path"
import * as Effect from "effect/Effect"
import { expect, onTestFinished, test } from "vitest"
import { makeMemoryEventLog } from "../../src/adapters/memory-event-log.ts"
import { makeMemoryGitStore } from "../../src/adapters/memory-git/store.ts"
import { StorageFailed } from "../../src/core/errors.ts"
import { keyPairFromSeed } from "../../src/core/signature.ts"
import { makeLog } from "../../src/engine/log/log.ts"
import { createNode } from "../../src/index.ts"
import { EventLog } from "../../src/ports/event-log.ts"
import { memoryStorage } from "../../src/storage/memory.ts"
import { memoryNetwork } from "../../transports/memory/index.ts"
import { contentsOf } from "../formats/contents.ts"
import { bytesUnder } from "../support/disk-use.ts"
import { connect, git, listeningNode, offlineNode } from "../support/nodes.ts"

// Nothing in it repeats, so LevelDB cannot compress it out of sight. In lower case, a search indexes it as it is.
const spam = "zq7xv2lk9wm4tn8rb3yc6hd1"

const feedOf = async (node, after = 0) => {
  const changes = []
  for await (const change of node.changes({ after, follow: false })) changes.push(change)
  return changes
}

/** The owner has an issue, and has answered one of the stranger's comments on it. All the rest is spam. */
const spammed = async (owner, stranger, { sizeBytes = 10, issueCount = 10 } = {}) => {
  const repo = await owner.repos.init({ name: "orchard" })
  const issue = await repo.issues.open({ title: "Leaks" })
  await connect(stranger, owner)
  const theirs = await stranger.repos.clone(repo.id)
  await (await theirs.issues.comment(issue.id, { body: "Where?" })).confirmed()
  await repo.issues.comment(issue.id, { body: "In the gutter" })
  const text = () => `${spam} ${randomBytes(sizeBytes).toString("base64")}`
  await Promise.all(
    Array.from({ length: issueCount }, () => theirs.issues.open({ title: spam, description: text() })),
  )
  await (await theirs.issues.comment(issue.id, { body: text() })).confirmed()
  expect(await repo.issues.list({ text: spam })).toHaveLength(issueCount + 1)
  await stranger.close()
  await owner.policies.block(stranger.id)
  return { repo, issue }
}

const filesWith = (text: string, folder: string) =>
  readdirSync(folder, { recursive: true, withFileTypes: true })
    // To close a descriptor of the lock would release it.
    .filter((entry) => entry.isFile() && entry.name !== "LOCK")
    .map((entry) => join(entry.parentPath, entry.name))
    .filter((path) => readFileSync(path).includes(text))

const objectsIn = (path: string) => git(path, "cat-file", "--batch-all-objects", "--batch")

test("cleaning takes a stranger's text and its room out of Git and the log, and keeps the rest", async () => {
  const owner = await listeningNode("owner")
  const { repo, issue } = await spammed(owner, await listeningNode("stranger"), { sizeBytes: 30_000 })
  const { path } = await repo.info()
  const [feed, transactions] = [await feedOf(owner), await owner.transactions.list()]
  expect([objectsIn(path).includes(spam), filesWith(spam, owner.home).length > 0]).toEqual([true, true])
  expect(bytesUnder(owner.home)).toBeGreaterThan(1_000_000)

  await repo.clean()

  expect([objectsIn(path).includes(spam), filesWith(spam, owner.home)]).toEqual([false, []])
  expect(bytesUnder(owner.home)).toBeLessThan(150_000)
  git(path, "fsck", "--full")
  expect(await repo.issues.list({ text: spam })).toEqual([])
  expect(await repo.issues.list({ text: "where gutter" })).toMatchObject([{ id: issue.id }])
  expect((await repo.issues.get(issue.id)).comments.map(({ body }) => body)).toEqual([
    "Where?",
    "In the gutter",
  ])
  expect([await owner.inbox.list(), await owner.transactions.list()]).toEqual([[], transactions])
  const news = await feedOf(owner, feed.at(-1).cursor)
  expect(news.map(({ type }) => String(type)).sort()).toEqual([
    ...Array(10).fill("issue.removed"),
    "issue.updated",
  ])
  expect(await feedOf(owner)).toEqual([...feed, ...news])

  const contents = await contentsOf(owner)
  expect([await owner.check(), await owner.rebuildViews()]).toEqual([[], 0])
  expect(await contentsOf(owner)).toEqual(contents)
  await repo.issues.comment(issue.id, { body: "Mended" })
  const later = await listeningNode("later")
  await connect(later, owner)
  expect((await (await later.repos.clone(repo.id)).issues.get(issue.id)).comments).toHaveLength(3)
})

test("a repository that is cleaned away, or deleted by hand, leaves no text, and can be cloned again", async () => {
  const [author, seed] = [await listeningNode("author"), await listeningNode("seed")]
  await connect(seed, author)
  const cloned = async (name: string) => {
    const repo = await author.repos.init({ name, description: spam })
    await repo.issues.open({ title: spam })
    const copy = await seed.repos.clone(repo.id)
    expect(await copy.issues.list({ text: spam })).toHaveLength(1)
    await seed.policies.unseed(repo.id)
    return copy
  }
  const [first, second] = [await cloned("first"), await cloned("second")]
  await seed.disconnect(author.id)
  const [feed, { path }] = [await feedOf(seed), await second.info()]
  await first.clean()
  await seed.close()
  rmSync(path, { recursive: true })
  const noticing = await offlineNode("seed", { home: seed.home })
  expect(await noticing.repos.list()).toEqual([])
  await noticing.close()

  expect(filesWith(spam, seed.home)).toEqual([])
  const back = await listeningNode("seed", { home: seed.home })
  expect((await feedOf(back)).slice(0, feed.length)).toEqual(feed)
  await connect(back, author)
  expect(await (await back.repos.clone(first.id)).issues.list()).toMatchObject([{ title: spam }])
  expect(await back.check()).toEqual([])
})

/** Ports in memory that refuse every write once `allowed` have been made. */
const failingStorage = () => {
  const [log, store] = [makeMemoryEventLog(), makeMemoryGitStore({ user: { name: "a", email: "a@z6Mk" } })]
  const fuse = { allowed: Infinity, afterWrite: (_batch) => {} }
  const guarded = (write) =>
    Effect.suspend(() =>
      fuse.allowed-- > 0 ? write : new StorageFailed({ reason: "other", message: "Killed." }),
    )
  const repository = (repo) => {
    const inner = store.repository(repo)
    const setRefs = (updates) => guarded(inner.setRefs(updates))
    return { ...inner, setRefs, syncRefs: guarded(inner.syncRefs), prune: guarded(inner.prune) }
  }
  const storage = {
    log: Effect.succeed({
      ...log,
      write: (batch) => guarded(Effect.map(log.write(batch), () => fuse.afterWrite(batch))),
    }),
    git: Effect.succeed({ ...store, repository }),
  }
  const logged = () =>
    Effect.runSync(Effect.all({ events: log.events(0, Infinity), rows: log.rows({ prefix: "" }) }))
  return { storage, fuse, logged, cutPower: () => (log.crash(), store.crash()) }
}

const created = async (alias: string, storage, transports = []) => {
  const { id, sign } = keyPairFromSeed(new Uint8Array(32).fill(alias.length))
  const node = await createNode({
    alias,
    storage,
    transports,
    signer: { publicKey: id, sign: async (bytes) => sign(bytes) },
  })
  onTestFinished(node.close)
  return node
}

const spammedInMemory = async (options = {}) => {
  const [disk, network] = [failingStorage(), memoryNetwork()]
  const owner = await created("owner", disk.storage, [network.transport()])
  const stranger = await created("stranger", memoryStorage(), [network.transport()])
  return { disk, owner, ...(await spammed(owner, stranger, options)) }
}

test("wherever the power is cut, cleaning has not begun or is finished later, and nothing else is lost", async () => {
  const outcomes = new Set()
  for (let allowed = 0, isUncut = false; !isUncut; allowed++) {
    const { disk, owner, repo, issue } = await spammedInMemory()
    const feed = await feedOf(owner)
    disk.fuse.allowed = allowed
    const ending = await repo.clean().then(
      () => "Done.",
      ({ message }) => message,
    )
    expect(ending).toMatch(/^(Done|Killed)\.$/)
    isUncut = disk.fuse.allowed >= 0
    await owner.close()
    disk.cutPower()
    disk.fuse.allowed = Infinity

    const back = await created("owner", disk.storage)
    const issues = (await back.repos.get(repo.id)).issues
    const count = (await issues.list()).length
    expect((await issues.get(issue.id)).comments).toHaveLength(count === 1 ? 2 : 3)
    const kept = (changes) => changes.filter(({ type }) => type !== "seed.synced")
    expect(kept(await feedOf(back)).slice(0, kept(feed).length)).toEqual(kept(feed))
    expect(await back.check()).toEqual([])
    await back.close()
    expect(JSON.stringify(disk.logged()).includes(spam)).toBe(count === 11)
    outcomes.add(count)
  }
  expect([...outcomes]).toEqual([11, 1])
})

test("a search on a full disk gives its answer, and one that runs beside a cleaning leaves no text", async () => {
  const { disk, owner, repo } = await spammedInMemory()
  await owner.rebuildViews()
  disk.fuse.allowed = 0
  expect(await repo.issues.list({ text: "gutter" })).toHaveLength(1)
  disk.fuse.allowed = Infinity

  await Promise.all([repo.issues.list({ text: spam }), repo.clean(), repo.issues.list({ text: spam })])
  expect(JSON.stringify(disk.logged()).includes(spam)).toBe(false)
})

test("a log that is forgotten in portions gives the same views after each", async () => {
  const { disk, repo } = await spammedInMemory({ issueCount: 200 })
  const states = []
  disk.fuse.afterWrite = ({ events }) => {
    if ([...events].some(([, text]) => text?.includes("ObjectForgotten"))) states.push(disk.logged())
  }
  await repo.clean()
  expect(states.map((state) => JSON.stringify(state).includes(spam))).toEqual([true, false])
  for (const state of states) {
    const copy = makeMemoryEventLog()
    const opened = Effect.andThen(
      copy.write({ ...state, sync: true }),
      Effect.provideService(makeLog, EventLog, copy),
    )
    const findings = await Effect.runPromise(Effect.flatMap(opened, (log) => log.audit()))
    expect(findings).toEqual({ wrongRows: [], lostEventCount: 0, hasDamagedEvents: false })
  }
})
