/** What Git's own tools, cleaners and interrupted programs do to a home. It tests the Git that is first on PATH. */
import { execFile } from "node:child_process"
import { randomBytes } from "node:crypto"
import {
  cpSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  utimesSync,
  writeFileSync,
} from "node:fs"
import { dirname, join } from "node:path"
import { setTimeout as sleep } from "node:timers/promises"
import { promisify } from "node:util"
import { expect, test } from "vitest"
import { attachNode } from "../../../src/index.ts"
import {
  commitFiles,
  connect,
  eventually,
  git,
  listeningNode,
  offlineNode,
  temporaryFolder,
  workingCopy,
} from "../../support/nodes.ts"
import { failureOf, project, team } from "../../support/project.ts"

const stored = async () => {
  const made = await project()
  const storage = (await made.repo.info()).path
  const own = `refs/namespaces/${made.node.id}/refs`
  const signed = () => git(storage, "rev-parse", `${own}/rad/sigrefs`)
  const reopen = async () => {
    const node = await offlineNode("alice", { home: made.node.home })
    return { node, repo: await node.repos.get(made.repo.id) }
  }
  return { ...made, storage, own, signed, signedFile: join(storage, own, "rad/sigrefs"), reopen }
}

const age = (path: string, seconds: number) =>
  utimesSync(path, Date.now() / 1000 - seconds, Date.now() / 1000 - seconds)

test("a write waits for Git's lock on a ref", async () => {
  const { repo, signed, signedFile } = await stored()
  const before = signed()
  writeFileSync(`${signedFile}.lock`, "")
  const writing = repo.issues.open({ title: "One" })
  await sleep(300)
  expect(signed()).toBe(before)
  rmSync(`${signedFile}.lock`)
  await writing
  expect(signed()).not.toBe(before)
})

test("a write outlasts a Git that holds the lock for long, and then removes the ref's file as packed", async () => {
  const { node, repo, storage, signed, signedFile } = await stored()
  git(storage, "pack-refs", "--all", "--no-prune")
  writeFileSync(`${signedFile}.lock`, "")
  age(`${signedFile}.lock`, 5)
  await repo.issues.open({ title: "One" })
  const after = signed()
  for (const path of [signedFile, `${signedFile}.lock`]) rmSync(path)
  expect([signed(), await node.check()]).toEqual([after, []])
})

test.each([
  ["an old lock", 0o644, 3600],
  ["a lock of our own", 0o444, 0],
])("%s is removed", async (_, mode, seconds) => {
  const { node, repo, storage, signedFile } = await stored()
  const locks = [`${signedFile}.lock`, join(storage, "packed-refs.lock")]
  for (const lock of locks) {
    writeFileSync(lock, "", { mode })
    age(lock, seconds)
  }
  await repo.push({ refs: [{ name: "topic", source: (await repo.info()).head }] })
  expect(locks.filter(existsSync)).toEqual([])
  writeFileSync(locks[1]!, "", { mode })
  age(locks[1]!, seconds)
  await repo.push({ refs: [{ name: "topic", source: null }] })
  expect([locks.filter(existsSync), await node.check()]).toEqual([[], []])
})

test("a deleted branch that a slow Git packs again is deleted again", async () => {
  const { node, repo, storage, own, reopen } = await stored()
  await repo.push({ refs: [{ name: "topic", source: (await repo.info()).head }] })
  git(storage, "pack-refs", "--all")
  const [packed, lock] = [join(storage, "packed-refs"), join(storage, "packed-refs.lock")]
  const before = readFileSync(packed)
  writeFileSync(lock, "")
  age(lock, 5)
  await repo.push({ refs: [{ name: "topic", source: null }] })
  writeFileSync(packed, before)
  rmSync(lock)
  await node.close()
  expect(await (await reopen()).node.check()).toEqual([])
  expect(git(storage, "for-each-ref", `${own}/heads/topic`)).toBe("")
})

test.each([
  ["put back", true],
  ["put back", false],
  ["deleted", true],
  ["emptied", false],
])("signed refs that were %s are restored (running: %s)", async (damage, isRunning) => {
  const { node, repo, storage, signed, signedFile, reopen } = await stored()
  const old = signed()
  await repo.issues.open({ title: "One" })
  const last = signed()
  if (!isRunning) await node.close()
  if (damage === "deleted") rmSync(signedFile)
  else writeFileSync(signedFile, damage === "emptied" ? "" : `${old}\n`)
  const now = isRunning ? { node, repo } : await reopen()
  await now.repo.issues.open({ title: "Two" })
  expect([git(storage, "rev-parse", `${signed()}^`), await now.node.check()]).toEqual([last, []])
})

test.each([true, false])(
  "when Git has lost what we signed, writes wait for a catch-up (a peer has it: %s)",
  async (isHeld) => {
    const { nodes, repos, agree } = await team(2)
    const storage = (await repos[0].info()).path
    const backup = join(temporaryFolder(), "backup")
    cpSync(storage, backup, { recursive: true })
    await repos[0].issues.open({ title: "One" })
    await agree()
    await nodes[0].close()
    rmSync(storage, { recursive: true })
    cpSync(backup, storage, { recursive: true })
    const node = await listeningNode("alice", { home: nodes[0].home })
    const repo = await node.repos.get(repos[0].id)
    expect(await failureOf(repo.issues.open({ title: "Two" }))).toMatchObject({ reason: "forked" })
    if (isHeld) await connect(node, nodes[1]).then(() => repo.fetch())
    await repo.catchUp()
    await repo.issues.open({ title: "Two" })
    const titles = (await repo.issues.list()).map(({ title }) => title).sort()
    expect([titles, await node.check()]).toEqual([isHeld ? ["One", "Two"] : ["Two"], []])
  },
)

const chores = [
  "maintenance run --task=loose-objects",
  "maintenance run --task=loose-objects",
  "maintenance run --task=commit-graph",
  "maintenance run --task=incremental-repack",
  "maintenance run --task=pack-refs",
  "maintenance run --task=gc",
  "gc --prune=now",
  "gc --aggressive",
  "gc --cruft",
  "repack -Ad",
  "repack -adb --write-midx",
  "prune",
  "pack-refs --all",
].map((line) => line.split(" "))

test("a node goes on after each of Git's chores, running or closed", async () => {
  const { path, storage, reopen, ...first } = await stored()
  let { node, repo } = first
  let count = 0
  for (const isRunning of [true, false]) {
    for (const chore of chores) {
      if (!isRunning) await node.close()
      git(storage, ...chore)
      if (!isRunning) ({ node, repo } = await reopen())
      await repo.issues.open({ title: String(++count) })
      commitFiles(path, { file: String(count) })
      await repo.push({ path, refs: [{ name: "main", source: "main" }] })
      expect(await node.check(), chore.join(" ")).toEqual([])
    }
  }
  git(storage, "fsck")
})

test("nothing is lost to a Git that prunes and packs all the while", async () => {
  const { node, repo, storage, own, reopen } = await stored()
  let isDone = false
  const pruning = (async () => {
    // Git's own tools may fail when refs move under them.
    for (let round = 0; round < 12; round++)
      await promisify(execFile)("git", round % 2 ? ["prune"] : ["gc", "--prune=now"], { cwd: storage }).catch(
        () => {},
      )
    isDone = true
  })()
  let count = 0
  // oxlint-disable-next-line no-unmodified-loop-condition
  while (!isDone) await repo.issues.open({ title: String(++count) })
  await pruning
  await node.close()
  expect(git(storage, "rev-list", "--count", `${own}/rad/sigrefs`)).toBe(String(count + 1))
  expect(await (await reopen()).node.check()).toEqual([])
})

test("a write's objects come back if Git pruned them as not yet named", async () => {
  const { node, repo, storage, signed } = await stored()
  const { id } = await repo.issues.open({ title: "One" })
  for (const oid of [id, signed()]) rmSync(join(storage, "objects", oid.slice(0, 2), oid.slice(2)))
  await node.close()
  expect(git(storage, "fsck", "--no-dangling")).toBe("")
})

test("a running node signs nothing on top of signed refs that were put back and then pruned", async () => {
  const { repo, storage, signed, signedFile } = await stored()
  const old = signed()
  await repo.issues.open({ title: "One" })
  writeFileSync(signedFile, `${old}\n`)
  git(storage, "gc", "--prune=now")
  expect(await failureOf(repo.issues.open({ title: "Two" }))).toMatchObject({ reason: "forked" })
  expect(signed()).toBe(old)
})

test("objects that Git has pruned are not taken for stored", async () => {
  const { node, repo, path, storage } = await stored()
  const pruned = commitFiles(path, { file: "one" })
  await repo.push({ path, refs: [{ name: "topic", source: "main" }] })
  await repo.push({ refs: [{ name: "topic", source: null }] })
  git(storage, "gc", "--prune=now")
  expect(await failureOf(repo.push({ refs: [{ name: "topic", source: pruned }] }))).toMatchObject({
    _tag: "NotFound",
  })
  await repo.push({ path, refs: [{ name: "topic", source: "main" }] })
  expect(await node.check()).toEqual([])
})

test("a node goes on when its temporary folders are deleted", async () => {
  const { node, repo, path } = await stored()
  const journals = join(node.home, "storage/.sapwood-journal")
  const useJournal = () =>
    eventually(async () => {
      await repo.issues.open({ title: "One" })
      expect(readdirSync(journals)).not.toEqual([])
    })
  await useJournal()
  for (const name of ["storage/.sapwood-journal", "storage/.sapwood-scratch", "sapwood/control"])
    rmSync(join(node.home, name), { recursive: true })
  await useJournal()
  commitFiles(path, { large: randomBytes(3_000_000) })
  await repo.push({ path, refs: [{ name: "main", source: "main" }] })
  const attached = await attachNode({ home: node.home, waitMs: 30_000 })
  expect([attached.owner?.pid, await attached.check()]).toEqual([process.pid, []])
  await attached.close()
})

const leftOvers: Record<string, (folder: string, whole: string, own: string) => unknown> = {
  "an empty folder": (folder) => mkdirSync(folder),
  "a configuration": (folder) => [mkdirSync(folder), writeFileSync(join(folder, "config"), "")],
  "an empty HEAD": (folder) => [mkdirSync(folder), writeFileSync(join(folder, "HEAD"), "")],
  "objects alone": (folder, whole) =>
    cpSync(join(whole, "objects"), join(folder, "objects"), { recursive: true }),
  "an empty repository": (folder) => git(dirname(folder), "init", "--bare", folder),
  "all but the signed refs": (folder, whole, own) => {
    cpSync(whole, folder, { recursive: true })
    rmSync(join(folder, own, "rad/sigrefs"))
  },
}

test.each(Object.entries(leftOvers))(
  "init and clone succeed where one that was interrupted left %s",
  async (_, leave) => {
    const keySeed = randomBytes(32)
    const first = await project({ keySeed, commitSeconds: () => 1_700_000_000 })
    const [alice, bob] = [await listeningNode("alice", { keySeed }), await listeningNode("bob")]
    const whole = (await first.repo.info()).path
    for (const { home } of [alice, bob])
      leave(join(home, "storage", first.repo.id.slice(4)), whole, `refs/namespaces/${alice.id}/refs`)
    const other = workingCopy()
    git(other, "commit", "--amend", "--message", "Another history")
    const repo = await alice.repos.init({ path: other, name: "orchard" })
    await connect(bob, alice)
    for (const copy of [repo, await bob.repos.clone(repo.id)]) {
      const { path, head } = await copy.info()
      expect([copy.id, head]).toEqual([first.repo.id, git(other, "rev-parse", "HEAD")])
      git(path, "fsck")
    }
    expect([await alice.check(), await bob.check()]).toEqual([[], []])
  },
)

test("the history in a left-over repository outlives the retry and a prune", async () => {
  const keySeed = randomBytes(32)
  const first = await project({ keySeed })
  const node = await offlineNode("alice", { keySeed })
  const folder = join(node.home, "storage", first.repo.id.slice(4))
  const only = commitFiles(first.path, { file: "nowhere else" })
  git(node.home, "clone", "--bare", first.path, folder)
  await node.repos.init({ path: workingCopy(), name: "orchard" })
  git(folder, "gc", "--prune=now")
  expect(git(folder, "show", `refs/recovered/${only}:file`)).toBe("nowhere else")
})
