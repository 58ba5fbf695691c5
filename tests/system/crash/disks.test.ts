/** Mounts small file systems in memory, so it needs the right to do that. */
import { execFileSync } from "node:child_process"
import { randomBytes } from "node:crypto"
import { readdirSync, readFileSync, rmSync, statfsSync, writeFileSync } from "node:fs"
import { join } from "node:path"
import { expect, onTestFinished, test } from "vitest"
import { openLevel } from "../../../src/node/level/open-database.ts"
import { LogWriter } from "../../../src/node/level/writer.ts"
import { openNode, type Repo } from "../../../src/index.ts"
import {
  commitFiles,
  connect,
  listeningNode,
  offlineNode,
  temporaryFolder,
  workingCopy,
} from "../../support/nodes.ts"
import { failureOf, project } from "../../support/project.ts"
import { expectTidy } from "./homes.ts"

const smallDisk = () => {
  const path = temporaryFolder()
  execFileSync("mount", ["-t", "tmpfs", "-o", "size=24m", "tmpfs", path])
  onTestFinished(() => void execFileSync("umount", ["--lazy", path]))
  const filler = join(path, "filler")
  const free = () => rmSync(filler, { force: true })
  return {
    home: join(path, "home"),
    free,
    fill: (spareBytes = 0) => {
      free()
      const { bavail, bsize } = statfsSync(path)
      writeFileSync(filler, Buffer.alloc(bavail * bsize - spareBytes))
    },
    remount: (mode: "ro" | "rw") => execFileSync("mount", ["-o", `remount,${mode}`, path]),
  }
}

const failure = (reason: string, cause: RegExp) => ({
  _tag: "StorageFailed",
  reason,
  message: expect.stringMatching(cause),
})
const full = failure("full", /no space left|out of diskspace/i)
const titlesOf = async (repo: Repo) => (await repo.issues.list()).map(({ title }) => title).sort()
const pageBytes = 4096

test("wherever a write meets a full disk, it is kept whole or fails clearly, and the node goes on", async () => {
  const disk = smallDisk()
  const { node, repo } = await project({ home: disk.home })
  const kept: string[] = []
  const refusals: unknown[] = []
  // With each page more, the disk fills at a later step: the objects, the log, the refs.
  for (let pages = 0; pages < 24; pages++) {
    disk.fill(pages * pageBytes)
    const title = `With ${pages} pages`
    await repo.issues.open({ title, description: "x".repeat(5000) }).then(
      () => kept.push(title),
      (error) => refusals.push(error),
    )
    expect(await titlesOf(repo)).toEqual(kept.toSorted())
    disk.free()
    kept.push((await repo.issues.open({ title: `After ${pages} pages` })).title)
  }
  expect(refusals).toMatchObject(refusals.map(() => full))
  expect([refusals.length > 5, refusals.length < 24, await node.check()]).toEqual([true, true, []])
  await node.close()
  expectTidy(disk.home, [repo.id])
  const again = await offlineNode("alice", { home: disk.home })
  expect([again.notices, await titlesOf(await again.repos.get(repo.id))]).toEqual([[], kept.toSorted()])
})

test("health fails while the disk is full, and passes again afterwards", async () => {
  const disk = smallDisk()
  const { node } = await project({ home: disk.home })
  const failures = async () => (await node.health()).findings.filter(({ status }) => status === "fail")
  disk.fill()
  expect(await failures()).toMatchObject([{ reason: "unwritable", message: full.message }])
  expect((await node.gauges()).freeBytes).toBe(0)
  disk.free()
  expect(await failures()).toEqual([])
})

test("a backup that fills its disk fails, and leaves nothing there", async () => {
  const [disk, { node, repo }] = [smallDisk(), await project()]
  for (const pages of [0, 4, 12]) {
    disk.fill(pages * pageBytes)
    expect([await failureOf(node.backup({ path: disk.home })), readdirSync(disk.home)]).toMatchObject([
      full,
      [],
    ])
    await repo.issues.open({ title: `After ${pages} pages` })
  }
  disk.free()
  expect([(await node.backup({ path: disk.home })).repositories, await node.check()]).toEqual([1, []])
})

test("a compaction that met a full disk does not fail a write that is made once there is room", async () => {
  const disk = smallDisk()
  const writer = new LogWriter(disk.home, await openLevel(disk.home, true))
  const put = (key: string) => writer.write({ events: [], rows: [[key, "x".repeat(100_000)]], sync: true })
  await put("before")
  disk.fill()
  await writer.database.compactRange("a", "z")
  disk.free()
  await put("after")
  expect(await writer.database.keys().all()).toEqual(["rafter", "rbefore"])
  await writer.close()
})

test("a batch that fills the disk is never seen, also once there is room", async () => {
  const disk = smallDisk()
  const writer = new LogWriter(disk.home, await openLevel(disk.home, true))
  const put = (rows) => writer.write({ events: [], rows, sync: true })
  await put([["kept", "old"]])
  disk.fill(10 * 2 ** 20)
  const rows = Array.from({ length: 4000 }, (_, index) => [`${index}`, randomBytes(2048).toString("hex")])
  await expect(put([["kept", "new"], ...rows])).rejects.toThrow(/no space left/i)
  expect(await writer.database.iterator().all()).toEqual([["rkept", "old"]])
  disk.free()
  await put([["later", "new"]])
  expect(await writer.database.iterator().all()).toEqual([
    ["rkept", "old"],
    ["rlater", "new"],
  ])
  await writer.close()
})

test("a push or a clone that does not fit fails clearly, leaves nothing, and works once there is room", async () => {
  const disk = smallDisk()
  const [seed, node, path] = [
    await listeningNode("seed"),
    await listeningNode("alice", { home: disk.home }),
    workingCopy(),
  ]
  const own = await node.repos.init({ path, name: "own" })
  commitFiles(path, { large: randomBytes(3 * 2 ** 20) })
  const { id } = await seed.repos.init({ path, name: "large" })
  await connect(node, seed)
  const attempts = [() => own.push({ path, refs: [{ name: "main" }] }), () => node.repos.clone(id)]
  disk.fill(2 ** 20)
  for (const attempt of attempts) expect(await failureOf(attempt())).toMatchObject(full)
  expect((await node.repos.list()).map((repo) => repo.id)).toEqual([own.id])
  disk.free()
  for (const attempt of attempts) await attempt()
  expect(await node.check()).toEqual([])
  await node.close()
  expectTidy(disk.home, [own.id, id])
})

test("wherever a first or later opening meets a full disk, the next one needs no hand", async () => {
  const disk = smallDisk()
  for (let pages = 0; pages < 12; pages++) {
    rmSync(disk.home, { recursive: true, force: true })
    const ids: string[] = []
    for (const name of ["first", "later"]) {
      disk.fill(pages * pageBytes)
      const outcome = await openNode({ home: disk.home, alias: "alice" }).then(
        (node) => node.close(),
        (error) => error,
      )
      expect([undefined, expect.objectContaining(full)]).toContainEqual(outcome)
      disk.free()
      const node = await offlineNode("alice", { home: disk.home })
      ids.push((await node.repos.init({ name })).id)
      expect([node.notices, await node.check()]).toEqual([[], []])
      await node.close()
      expectTidy(disk.home, ids)
    }
  }
})

test("a home on a read-only disk is refused clearly, and opens once it is writable", async () => {
  const disk = smallDisk()
  const { node, repo } = await project({ home: disk.home })
  await node.close()
  disk.remount("ro")
  expect(await failureOf(openNode({ home: disk.home }))).toMatchObject(
    failure("read-only", /read-only file system/i),
  )
  disk.remount("rw")
  const again = await offlineNode("alice", { home: disk.home })
  expect([again.notices, (await again.repos.get(repo.id)).id]).toEqual([[], repo.id])
})

test("a running node that loses its permissions still reads, and writes again once it has them", async () => {
  const { node, repo } = await project()
  await repo.issues.open({ title: "Before" })
  // Permissions do not bind root, and the home is root's.
  execFileSync("chmod", ["-R", "go+rX", join(node.home, "..")])
  const nobody = 65534
  process.seteuid!(nobody)
  try {
    expect(await failureOf(repo.issues.open({ title: "During" }))).toMatchObject(
      failure("read-only", /permission denied/i),
    )
    expect(await titlesOf(repo)).toEqual(["Before"])
  } finally {
    process.seteuid!(0)
  }
  await repo.issues.open({ title: "Later" })
  expect([await titlesOf(repo), await node.check()]).toEqual([["Before", "Later"], []])
})

test("a damaged log is kept aside, the user is told, and issues come back from Git", async () => {
  const { node, repo } = await project()
  for (const title of ["One", "Three", "Two"]) await repo.issues.open({ title })
  await node.close()
  const log = join(node.home, "sapwood", "log")
  const writeAheadFile = join(
    log,
    readdirSync(log).find((name) => name.endsWith(".log"))!,
  )
  writeFileSync(writeAheadFile, readFileSync(writeAheadFile).fill(0xff, 2000, 2010))
  const again = await offlineNode("alice", { home: node.home })
  expect(again.notices).toEqual([expect.stringMatching(/moved to .*log\.damaged-1.*could not be recovered/)])
  expect(readdirSync(`${log}.damaged-1`)).toContain("CURRENT")
  const recovered = await again.repos.get(repo.id)
  await recovered.issues.open({ title: "Zero" })
  expect([await titlesOf(recovered), await again.check()]).toEqual([["One", "Three", "Two", "Zero"], []])
})
