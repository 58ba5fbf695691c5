import { execFileSync } from "node:child_process"
import { randomBytes } from "node:crypto"
import { join } from "node:path"
import { expect, test } from "vitest"
import { createNode } from "../../src/index.ts"
import { memoryStorage } from "../../src/storage/memory.ts"
import { eventuallyTitled } from "../support/network.ts"
import {
  commitFiles,
  connect,
  eventually,
  git,
  listeningNode,
  offlineNode,
  workingCopy,
} from "../support/nodes.ts"
import { team } from "../support/project.ts"

const KiB = 1024

/** Pushes a commit of noise. It builds on `main`, and replaces whatever the branch held. */
const pushNoise = async (repo, path: string, sizeBytes: number, name = "noise") => {
  git(path, "switch", "--quiet", "--force-create", "noise", "main")
  const commit = commitFiles(path, { noise: randomBytes(sizeBytes) })
  await repo.push({ path, refs: [{ name, source: "noise", force: true }] })
  return commit
}

const isStoredIn = async (repo, commit: string) =>
  git((await repo.info()).path, "cat-file", "--batch-all-objects", "--batch-check").includes(commit)

const skippedBy = async (repo, from) => (await repo.fetch({ seeds: from.addresses })).fetched[0].skipped

test("a stranger past the quota is left out with the reason, and nobody else pays for it", async () => {
  const { nodes, repos, path, agree } = await team(3)
  const [origin, bob, hoarder] = repos
  // The delegate's own code is far over the quota, and Bob's patch builds on all of it.
  commitFiles(path, { large: randomBytes(300 * KiB) })
  await origin.push({ path, refs: [{ name: "main", source: "main" }] })
  await agree()
  const hoarded = await pushNoise(hoarder, path, 200 * KiB)
  await pushNoise(bob, path, 10 * KiB)
  await bob.issues.open({ title: "Bob's" })
  await agree()

  const logged: string[] = []
  const seed = await listeningNode("seed", {
    quota: { perStrangerBytes: 100 * KiB },
    onLog: ({ message }) => logged.push(message),
  })
  await connect(seed, nodes[0])
  const copy = await seed.repos.clone(origin.id)
  expect(await copy.issues.list()).toMatchObject([{ title: "Bob's" }])
  expect([await copy.refs({ node: nodes[2].id }), await isStoredIn(copy, hoarded)]).toEqual([{}, false])
  const message = expect.stringMatching(
    `${nodes[2].id} .* quota of 100.0 KiB for a stranger. Follow that node`,
  )
  expect(logged).toContainEqual(message)

  const before = (await seed.counters()).bytesReceived
  expect(await skippedBy(copy, nodes[0])).toEqual([{ namespace: nodes[2].id, reason: "too-large", message }])
  expect((await seed.counters()).bytesReceived - before).toBeLessThan(50 * KiB)

  const [{ strangers }] = (await seed.usage()).repos
  expect(strangers.map(({ node }) => node)).toEqual([nodes[1].id])
  expect(strangers[0].addedBytes).toSatisfy((bytes) => bytes > 10 * KiB && bytes < 20 * KiB)

  await bob.issues.open({ title: "Later" })
  await eventuallyTitled(copy, ["Bob's", "Later"])

  await seed.policies.follow(nodes[2].id)
  expect(await skippedBy(copy, nodes[0])).toEqual([])
  expect([await isStoredIn(copy, hoarded), await seed.check()]).toEqual([true, []])
})

test("what a stranger has replaced still counts, also after a restart, until the repository is cleaned", async () => {
  const { nodes, repos, path } = await team(2)
  const [stranger, theirs] = [nodes[1], repos[1]]
  const options = { quota: { perStrangerBytes: 100 * KiB } }
  const first = await listeningNode("seed", options)
  const cloned = await first.repos.clone(theirs.id, { seeds: stranger.addresses })
  await cloned.issues.open({ title: "So that cleaning keeps the repository" })
  for (let count = 0; count < 2; count++) {
    await pushNoise(theirs, path, 40 * KiB)
    expect(await skippedBy(cloned, stranger)).toEqual([])
  }
  await first.close()
  const third = await pushNoise(theirs, path, 40 * KiB)

  const seed = await listeningNode("seed", { ...options, home: first.home })
  const copy = await seed.repos.get(theirs.id)
  await seed.rebuildViews()
  expect(await skippedBy(copy, stranger)).toMatchObject([
    { message: expect.stringMatching(/has added 8\d\.\d KiB/) },
  ])
  await seed.disconnect(stranger.id)
  await copy.clean()
  expect((await seed.usage()).repos[0].strangers).toEqual([])
  expect(await skippedBy(copy, stranger)).toEqual([])
  expect([await isStoredIn(copy, third), await seed.check()]).toEqual([true, []])
})

const largeRepositories = async (count: number, sizeBytes: number) => {
  const alice = await listeningNode("alice")
  const repos = []
  for (let index = 0; index < count; index++) {
    const path = workingCopy()
    commitFiles(path, { noise: randomBytes(sizeBytes) })
    repos.push(await alice.repos.init({ path, name: `orchard-${index}` }))
  }
  return { alice, repos }
}

test("a full node refuses a clone, keeps writing and serving, and fetches again once it is cleaned", async () => {
  const { alice, repos } = await largeRepositories(2, 3000 * KiB)
  const seed = await listeningNode("seed", { quota: { totalBytes: 5000 * KiB } })
  await connect(seed, alice)
  const first = await seed.repos.clone(repos[0].id)
  await expect(seed.repos.clone(repos[1].id)).rejects.toMatchObject({
    _tag: "StorageFailed",
    reason: "full",
    message: expect.stringMatching(/quota of 4.9 MiB, of which it takes 3.\d MiB. Clean some/),
  })
  expect((await seed.usage()).repos).toMatchObject([{ id: first.id }])

  const path = workingCopy()
  commitFiles(path, { noise: randomBytes(2500 * KiB) })
  const own = await seed.repos.init({ path, name: "own" })
  expect((await seed.usage()).totalBytes).toBeGreaterThan(5000 * KiB)
  expect(await seed.health()).toMatchObject({ status: "warn", findings: [{ reason: "quota" }] })
  await alice.repos.clone(own.id, { seeds: seed.addresses })
  await repos[0].issues.open({ title: "No room" })
  await expect(first.fetch()).rejects.toMatchObject({ reason: "full" })

  await first.clean()
  await (await alice.repos.get(own.id)).issues.open({ title: "Room again" })
  await eventuallyTitled(own, ["Room again"])
  expect([await seed.health(), await seed.check()]).toEqual([{ status: "pass", findings: [] }, []])
})

test("clones that arrive together cannot each take the same room", async () => {
  const { alice, repos } = await largeRepositories(4, 1000 * KiB)
  const seed = await listeningNode("seed", {
    quota: { totalBytes: 2600 * KiB },
    limits: { fetchConcurrency: 4 },
  })
  await connect(seed, alice)
  const outcomes = await Promise.allSettled(repos.map(({ id }) => seed.repos.clone(id)))
  for (const { reason } of outcomes.filter(({ status }) => status === "rejected"))
    expect(reason).toMatchObject({ reason: "full" })
  expect((await seed.usage()).totalBytes).toBeLessThan(2600 * KiB)
})

test("a stranger's data that does not fit leaves room for a delegate's", async () => {
  const { nodes, repos, path, agree } = await team(2)
  await pushNoise(repos[1], path, 1500 * KiB)
  await repos[0].issues.open({ title: "The delegate's" })
  await agree()
  const seed = await listeningNode("seed", { quota: { totalBytes: 1000 * KiB } })
  const copy = await seed.repos.clone(repos[0].id, { seeds: nodes[0].addresses })
  expect(await copy.issues.list()).toMatchObject([{ title: "The delegate's" }])
  await eventually(async () =>
    expect(await skippedBy(copy, nodes[0])).toMatchObject([
      { namespace: nodes[1].id, message: expect.stringMatching(/this node's quota/) },
    ]),
  )
})

test("usage gives each repository what `du` does, the largest first", async () => {
  const node = await offlineNode("alice")
  const path = workingCopy()
  commitFiles(path, { noise: randomBytes(500 * KiB) })
  const repos = [await node.repos.init({ path, name: "large" }), await node.repos.init({ name: "small" })]
  const du = (folder: string) => parseInt(execFileSync("du", ["-sk", folder], { encoding: "utf8" }), 10) * KiB
  await eventually(async () => {
    const usage = await node.usage()
    const sizes = await Promise.all(repos.map(async (repo) => du((await repo.info()).path)))
    expect(usage.repos).toEqual([
      { id: repos[0].id, name: "large", sizeBytes: sizes[0], strangers: [] },
      { id: repos[1].id, name: "small", sizeBytes: sizes[1], strangers: [] },
    ])
    expect(usage.totalBytes).toBe(sizes[0] + sizes[1] + du(join(node.home, "sapwood/log")))
  })
})

test("a quota that cannot be kept stops the node from opening", async () => {
  await expect(
    createNode({ alias: "alice", storage: memoryStorage(), quota: { totalBytes: 1 } }),
  ).rejects.toThrow(/`quota.totalBytes` needs a home/)
  for (const quota of [{ totalBytes: "5 GiB" }, { perStrangerBytes: -1 }, 5])
    await expect(offlineNode("alice", { quota })).rejects.toMatchObject({ _tag: "InvalidInput" })
})
