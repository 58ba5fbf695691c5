/** Each order in which another program's signing can cross ours, brought about step by step. */
import { spawnSync } from "node:child_process"
import { cpSync, readdirSync } from "node:fs"
import { join } from "node:path"
import { expect, test } from "vitest"
import type { Repo } from "../../src/index.ts"
import { memoryNetwork } from "../../transports/memory/index.ts"
import { eventuallyTitled } from "../support/network.ts"
import { connect, eventually, git, offlineNode, temporaryFolder } from "../support/nodes.ts"
import { seats } from "../support/seats.ts"
import { webKey } from "../support/web-key.ts"

const bodiesIn = async (repo: Repo, id: string) =>
  (await repo.issues.get(id)).comments.map(({ body }) => body).sort()

const stage = async () => {
  const [key, { transport }] = [await webKey(), memoryNetwork()]
  const interruptions: (() => void)[] = []
  // Of all that a node signs, only its list of refs names the identity's root.
  const sign = (bytes, options) => {
    if (Buffer.from(bytes).includes("refs/rad/root")) interruptions.shift()?.()
    return key.sign(bytes, options)
  }
  const alice = await offlineNode("alice", { signer: { ...key, sign }, transports: [transport()] })
  const bob = await offlineNode("bob", { transports: [transport()] })
  const repo = await alice.repos.init({ name: "orchard" })
  const { id: issue } = await repo.issues.open({ title: "First" })
  await connect(bob, alice)
  const copy = await bob.repos.clone(repo.id)
  const { path } = await repo.info()
  const own = (name: string) => `refs/namespaces/${alice.id}/${name}`
  const signedRefs = own("refs/rad/sigrefs")
  const tip = () => git(path, "rev-parse", signedRefs)

  /** A program that has read storage as it is now. `moveRefs` and `sign` are the two steps of its write. */
  const other = async (write: (twin: Repo) => Promise<unknown>, prepare?: (path: string) => void) => {
    const home = temporaryFolder()
    cpSync(path, join(home, "storage", repo.id.slice("rad:".length)), { recursive: true })
    prepare?.(join(home, "storage", repo.id.slice("rad:".length)))
    const twin = await (await offlineNode("alice", { home, signer: key })).repos.get(repo.id)
    const before = await twin.refs()
    await write(twin)
    const [source, after] = [(await twin.info()).path, await twin.refs()]
    const bring = (name: string) => git(path, "fetch", "--quiet", source, `+${name}:${name}`)
    const moved = Object.keys(after).filter((name) => after[name] !== before[name])
    const moveRefs = () =>
      moved
        .filter((name) => own(name) !== signedRefs)
        .map(own)
        .forEach(bring)
    const signed = git(source, "rev-parse", signedRefs)
    return { signed, moveRefs, finish: () => (moveRefs(), bring(signedRefs)) }
  }
  /** It signs on top of our last write, a list that it made before that write. */
  const withStaleRef = (name: string, target?: string) => (twin: string) =>
    git(twin, "update-ref", ...(target ? [own(name), target] : ["-d", own(name)]))
  const settled = async (...earlier: string[]) => {
    await eventually(async () => {
      expect((await copy.info()).namespaces).toEqual((await repo.info()).namespaces)
      expect((await repo.info()).namespaces[0].signedRefs).toBe(tip())
    })
    for (const commit of earlier) expect(git(path, "merge-base", commit, tip())).toBe(commit)
    expect([await alice.check(), await bob.check(), (await repo.info()).forked]).toEqual([[], [], false])
  }
  return { alice, repo, copy, issue, path, own, tip, other, withStaleRef, interruptions, settled }
}

test("a running node notices what another program has signed, and announces it", async () => {
  const { copy, tip, other, settled } = await stage()
  const { finish, signed } = await other((twin) => twin.issues.open({ title: "Unannounced" }))
  finish()
  await eventuallyTitled(copy, ["First", "Unannounced"])
  await settled()
  expect(tip()).toBe(signed)
})

test("a write that another program signs ahead of is made again on top", async () => {
  const { repo, copy, issue, other, interruptions, settled } = await stage()
  const { finish, signed } = await other((twin) => twin.issues.comment(issue, { body: "theirs" }))
  interruptions.push(finish)
  await repo.issues.comment(issue, { body: "ours" })
  await settled(signed)
  expect(await bodiesIn(copy, issue)).toEqual(["ours", "theirs"])
})

test("a ref that another program has moved and not yet signed is not written over", async () => {
  const { repo, copy, issue, other, settled } = await stage()
  const { moveRefs } = await other((twin) => twin.issues.comment(issue, { body: "theirs" }))
  moveRefs()
  await repo.issues.comment(issue, { body: "ours" })
  await settled()
  expect(await bodiesIn(copy, issue)).toEqual(["ours", "theirs"])
})

test("after a lost race, Git's lock keeps other programs from signing until the write is done", async () => {
  const { repo, path, own, tip, other, interruptions } = await stage()
  const { finish } = await other((twin) => twin.issues.open({ title: "Theirs" }))
  const move = () => spawnSync("git", ["update-ref", own("refs/rad/sigrefs"), tip()], { cwd: path }).status
  const statuses: unknown[] = []
  interruptions.push(finish, () => statuses.push(move()))
  await repo.issues.open({ title: "Ours" })
  expect([...statuses, move()]).toEqual([128, 0])
})

test("a write that the other program's list leaves out is signed again before any peer sees that list", async () => {
  const { repo, copy, tip, other, withStaleRef, settled } = await stage()
  const { id } = await repo.issues.open({ title: "Ours" })
  await settled()
  const ours = tip()
  const stale = withStaleRef(`refs/cobs/xyz.radicle.issue/${id}`)
  const { finish, signed } = await other((twin) => twin.issues.open({ title: "Theirs" }), stale)
  finish()
  await eventuallyTitled(copy, ["First", "Ours", "Theirs"])
  await settled(ours, signed)
  expect(git((await copy.info()).path, "rev-parse", `${tip()}^`)).toBe(signed)
})

test("a comment whose ref the other program writes over is joined with the other's", async () => {
  const { repo, copy, issue, tip, other, withStaleRef, settled } = await stage()
  await repo.issues.comment(issue, { body: "ours" })
  const ours = tip()
  const stale = withStaleRef(`refs/cobs/xyz.radicle.issue/${issue}`, issue)
  const { finish, signed } = await other((twin) => twin.issues.comment(issue, { body: "theirs" }), stale)
  finish()
  await repo.refresh()
  expect(await bodiesIn(repo, issue)).toEqual(["ours", "theirs"])
  await settled(ours, signed)
  expect(await bodiesIn(copy, issue)).toEqual(["ours", "theirs"])
})

test("two runs that cross in one job are both kept", async () => {
  const { repo, copy, other, withStaleRef, settled } = await stage()
  const { id } = await repo.jobs.request({ commit: "main" })
  await repo.jobs.start({ commit: "main", log: "https://ci.example/ours" })
  const { finish } = await other(
    (twin) => twin.jobs.start({ commit: "main", log: "https://ci.example/theirs" }),
    withStaleRef(`refs/cobs/xyz.radworks.job/${id}`, id),
  )
  finish()
  await repo.announce()
  await settled()
  expect((await copy.jobs.get(id)).runs).toHaveLength(2)
})

test("in an object that cannot be joined ours stands, and the other's is kept aside", async () => {
  const { repo, copy, other, withStaleRef, settled } = await stage()
  const { id } = await repo.cobs.of(seats).create([{ take: "stage" }])
  await repo.cobs.of(seats).update(id, [{ take: "ours" }])
  let theirs = ""
  const { finish } = await other(
    async (twin) => ({ id: theirs } = await twin.cobs.of(seats).update(id, [{ take: "theirs" }])),
    withStaleRef(`refs/cobs/${seats.name}/${id}`, id),
  )
  finish()
  await repo.announce()
  await settled()
  expect((await copy.cobs.of(seats).get(id)).state).toMatchObject([{ seat: "stage" }, { seat: "ours" }])
  expect(await repo.refs({ prefix: "refs/recovered/" })).toEqual({ [`refs/recovered/${theirs}`]: theirs })
})

test("a program that replaces our signed refs without looking forks nothing", async () => {
  const { repo, copy, issue, tip, other, settled } = await stage()
  const { finish } = await other(async (twin) => {
    await twin.issues.comment(issue, { body: "theirs" })
    await twin.issues.open({ title: "Theirs" })
  })
  await repo.issues.comment(issue, { body: "ours" })
  await repo.issues.open({ title: "Ours" })
  await settled()
  const ours = tip()
  finish()
  await eventuallyTitled(copy, ["First", "Ours", "Theirs"])
  await settled(ours)
  expect(await bodiesIn(copy, issue)).toEqual(["ours", "theirs"])
})

test("a deletion that the other program means is taken as it is", async () => {
  const { repo, copy, issue, path, own, tip, other, settled } = await stage()
  const { finish, signed } = await other((twin) => twin.issues.delete(issue))
  git(path, "update-ref", "-d", own(`refs/cobs/xyz.radicle.issue/${issue}`))
  finish()
  await repo.announce()
  await settled()
  expect([tip(), await copy.issues.list()]).toEqual([signed, []])
})

test("the next opening removes the locks of a write that was killed", async () => {
  const { repo, alice, issue, other, interruptions } = await stage()
  const { finish } = await other((twin) => twin.issues.open({ title: "Theirs" }))
  const home = temporaryFolder()
  const storage = join(home, "storage")
  const locks = () =>
    readdirSync(storage, { recursive: true }).filter((name) => String(name).endsWith(".lock"))
  // What a kill would leave while the lock is held.
  interruptions.push(finish, () => cpSync(join(alice.home, "storage"), storage, { recursive: true }))
  await repo.issues.comment(issue, { body: "ours" })
  expect(locks()).toHaveLength(1)
  await offlineNode("alice", { home })
  expect(locks()).toEqual([])
})
