import { execFile } from "node:child_process"
import { randomBytes } from "node:crypto"
import { cpSync, existsSync, readdirSync, statSync, symlinkSync, writeFileSync } from "node:fs"
import { join } from "node:path"
import { promisify } from "node:util"
import { expect, onTestFinished, test } from "vitest"
import { createToken, listTokens } from "../../src/http/index.ts"
import { attachNode, restoreHome } from "../../src/index.ts"
import { commitFiles, git, offlineNode, temporaryFolder, workingCopy } from "../support/nodes.ts"
import { team } from "../support/project.ts"

const newPath = () => join(temporaryFolder(), "new")

const restoredFrom = async (from: string) => {
  const home = newPath()
  await restoreHome({ from, home })
  return offlineNode("alice", { home })
}

const titlesIn = async (repo) => (await repo.issues.list()).map(({ title }) => title)

test("a backup holds the key, repositories, policies, inbox, transactions and cursor, and no token", async () => {
  const { nodes, repos, agree } = await team(2)
  const [alice, bob] = nodes
  await repos[1].issues.open({ title: "Bob's" })
  await (await repos[0].issues.open({ title: "Alice's" })).confirmed()
  await agree()
  await alice.policies.follow(bob.id, { alias: "robert" })
  await alice.repos.init({ name: "diary", visibility: "private" })
  await createToken(alice.home, "script")
  await bob.close()
  const contentsOf = async (node) => ({
    id: node.id,
    repos: (await node.repos.list()).map((info) => ({ ...info, path: undefined })),
    issues: await (await node.repos.get(repos[0].id)).issues.list(),
    policies: [await node.policies.repos(), await node.policies.nodes()],
    inbox: await node.inbox.list(),
    transactions: await node.transactions.list(),
    cursor: await node.cursor(),
  })

  const attached = await attachNode({ home: alice.home })
  onTestFinished(attached.close)
  const [path, progress] = [newPath(), []]
  const made = await attached.backup({ path, onProgress: ({ done }) => progress.push(done) })
  expect([made.path, made.repositories, progress]).toEqual([path, 2, [0, 1]])
  expect(statSync(path).mode & 0o777).toBe(0o700)
  expect(statSync(join(path, "keys/radicle")).mode & 0o777).toBe(0o600)

  const restored = await restoredFrom(path)
  expect(await contentsOf(restored)).toEqual(await contentsOf(alice))
  expect([await restored.check(), await listTokens(restored.home)]).toEqual([[], []])
})

test("backups made amid writes, fetches and repacks are whole, and hold every write that came before", async () => {
  const { nodes, repos, path } = await team(2)
  const storage = (await repos[0].info()).path
  const acknowledged: string[] = []
  let isBusy = true
  const repeat = async (work: (count: number) => Promise<unknown>) => {
    for (let count = 0; ; count++) if ((await work(count), !isBusy)) return
  }
  const busy = Promise.all([
    repeat(async (count) =>
      acknowledged.push((await repos[0].issues.open({ title: `${count}` }), `${count}`)),
    ),
    repeat((count) => repos[1].issues.open({ title: `Bob's ${count}` })),
    repeat(async () => {
      commitFiles(path, { noise: randomBytes(20_000) })
      await repos[0].push({ path, refs: [{ name: "main", source: "main" }] })
    }),
    // Git's chores may lose a race for a lock with the node, and then do nothing.
    repeat(() => promisify(execFile)("git", ["-C", storage, "gc", "--quiet"]).catch(() => {})),
  ])
  const backups = []
  for (let count = 0; count < 4; count++) {
    const before = [...acknowledged]
    backups.push({ before, ...(await nodes[0].backup({ path: newPath() })) })
  }
  isBusy = false
  await busy

  expect(backups.at(-1).before.length).toBeGreaterThan(backups[0].before.length)
  for (const { before, path: from } of backups) {
    git(join(from, "storage", repos[0].id.slice(4)), "fsck", "--connectivity-only", "--no-dangling")
    const restored = await restoredFrom(from)
    const repo = await restored.repos.get(repos[0].id)
    expect(await titlesIn(repo)).toEqual(expect.arrayContaining(before))
    expect([await restored.check(), (await repo.info()).forked]).toEqual([[], false])
    await restored.close()
  }
})

test("a backup that is cut short leaves nothing that could be taken for one", async () => {
  const node = await offlineNode("alice")
  await node.repos.init({ path: workingCopy(), name: "orchard" })
  const [path, killed, aborting] = [newPath(), newPath(), new AbortController()]
  const onProgress = () => (cpSync(path, killed, { recursive: true }), aborting.abort())
  await expect(node.backup({ path, signal: aborting.signal, onProgress })).rejects.toMatchObject({
    _tag: "Aborted",
  })
  expect(readdirSync(path)).toEqual([])

  for (const from of [killed, join(killed, "unfinished")])
    await expect(restoreHome({ from, home: newPath() })).rejects.toThrow(/no whole backup/)
  await expect(node.backup({ path: killed })).rejects.toThrow(/under way or was cut short/)
})

test("neither a backup nor a restore overwrites anything, or copies a home that is in use", async () => {
  const node = await offlineNode("alice")
  const [taken, link] = [temporaryFolder(), newPath()]
  writeFileSync(join(taken, "notes"), "Mine", { mode: 0o600 })
  symlinkSync(node.home, link)
  await expect(node.backup({ path: taken })).rejects.toThrow(/is not empty/)
  await expect(node.backup({ path: join(taken, "notes") })).rejects.toThrow(/notes is a file/)
  expect(statSync(join(taken, "notes")).mode & 0o777).toBe(0o600)
  for (const path of [node.home, join(link, "storage/backup")])
    await expect(node.backup({ path })).rejects.toThrow(/lies inside/)
  await expect(node.backup({ path: join(taken, "unmounted/today") })).rejects.toThrow(
    /no folder .*unmounted\./,
  )
  for (const options of [undefined, "folder", { path: "" }])
    await expect(node.backup(options)).rejects.toMatchObject({ _tag: "InvalidInput" })

  const { path: from } = await node.backup({ path: newPath() })
  await expect(restoreHome({ from, home: node.home })).rejects.toThrow(/is not empty/)
  await expect(restoreHome({ from: node.home, home: newPath() })).rejects.toThrow(/A node is running/)
  expect([readdirSync(taken), existsSync(join(node.home, "storage/backup"))]).toEqual([["notes"], false])
})

test("a backup signs nothing however it gets into use, and nor does the restored copy of a closed home", async () => {
  const node = await offlineNode("alice")
  const { id } = await node.repos.init({ name: "orchard" })
  const [{ path }, byHand] = [await node.backup({ path: newPath() }), newPath()]
  cpSync(path, byHand, { recursive: true })
  await node.close()
  for (const copy of [await offlineNode("alice", { home: byHand }), await restoredFrom(node.home)])
    await expect((await copy.repos.get(id)).issues.open({ title: "Early" })).rejects.toThrow(
      /restore --finish/,
    )
})
