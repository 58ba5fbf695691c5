import { spawn } from "node:child_process"
import { once } from "node:events"
import { existsSync, readFileSync, rmSync } from "node:fs"
import { join } from "node:path"
import { createInterface } from "node:readline"
import { expect, onTestFinished, test } from "vitest"
import { heartwoodNode } from "../../support/heartwood.ts"
import {
  commitFiles,
  eventually,
  git,
  offlineNode,
  temporaryFolder,
  workingCopy,
} from "../../support/nodes.ts"
import { collect } from "../../support/project.ts"
import { bundled } from "../../system/crash/bundle.ts"
import { fetchesEnded, idIn, sessionsOf, shownBy } from "./support.ts"

const program = bundled("../../../examples/review-bot/main.ts")

/** The bot prints a line after each write. This kills it on the spot, so before it can save its cursor. */
const dieOnPrinting = (words: string) =>
  `data:text/javascript,${encodeURIComponent(`
    import { writeSync } from "node:fs"
    console.log = (line) => {
      writeSync(1, line + "\\n")
      if (line.includes(${JSON.stringify(words)})) process.kill(process.pid, "SIGKILL")
    }`)}`

const startBot = (parameters: string[], lastWords = "\0") => {
  const child = spawn(process.execPath, ["--import", dieOnPrinting(lastWords), program, ...parameters], {
    env: { PATH: "" },
    stdio: ["ignore", "pipe", "inherit"],
  })
  const ended = Promise.all([collect(createInterface(child.stdout)), once(child, "close")])
  const kill = async () => {
    child.kill("SIGKILL")
    return (await ended)[0]
  }
  onTestFinished(() => kill().then(() => {}))
  return { ended, kill }
}

test("with no Git program, a bot that is killed after each write reviews Heartwood's patches once", async () => {
  const [alice, cwd, home] = [await heartwoodNode("alice"), workingCopy(), temporaryFolder()]
  const rid = await alice.init(cwd, "orchard", "--scope", "all")
  const restart = async (lastWords?: string) => {
    // Heartwood takes a minute or two to notice that a peer was killed, and refuses it meanwhile.
    // If it has noticed by the time it is told, it never answers.
    for (const { nid } of await sessionsOf(alice)) alice.control("disconnect", { nid }).catch(() => {})
    await eventually(async () => expect(await sessionsOf(alice)).toEqual([]))
    return startBot([home, rid, alice.address()], lastWords)
  }
  const runUntil = async (lastWords: string) => {
    const [lines, [, signal]] = await (await restart(lastWords)).ended
    expect([lines.at(-1), signal]).toEqual([expect.stringContaining(lastWords), "SIGKILL"])
    return lines
  }
  const propose = async (branch: string, files: Record<string, string>) => {
    git(cwd, "checkout", "--quiet", "-b", branch, "main")
    const head = commitFiles(cwd, files, branch)
    const pushed = await alice.run("git", ["push", "-o", "no-sync", "rad", "HEAD:refs/patches"], { cwd })
    return { id: idIn(pushed.stderr), head }
  }
  const listed = async (type: string) =>
    (await alice.rad(["cob", "list", "--repo", rid, "--type", type])).split("\n").filter(Boolean)

  const faulty = await propose("trees", { "trees.md": "Pear \nPlum\nFig\t\r\n" })
  for (const words of ["started", "line 1", "line 3", "failed", "opened"]) await runUntil(words)
  const cursorFile = join(home, `cursor-${rid.slice(4)}`)
  expect(existsSync(cursorFile)).toBe(false)

  // While it is down, the patch gets a revision and another is opened. A third comes while it runs.
  const revised = commitFiles(cwd, { "trees.md": "Pear\nPlum\nFig\n" })
  await alice.git(["push", "-o", "no-sync", "-o", "patch.message=Trim", "rad", `HEAD:patches/${faulty.id}`], {
    cwd,
  })
  const missed = await propose("shed", { "shed.md": "Spade\n" })
  const bot = await restart()
  await eventually(async () => expect(await listed("xyz.radworks.job")).toHaveLength(3))
  const live = await propose("gate", { "gate.md": "Latch\n" })
  await alice.rad(["sync", "--announce"], { cwd })

  const jobsSeenByHeartwood = async () => {
    const jobs = {}
    for (const id of await listed("xyz.radworks.job")) {
      const flags = ["--repo", rid, "--type", "xyz.radworks.job", "--object", id, "--format", "json"]
      const lines = (await alice.rad(["cob", "log", ...flags])).split("\n")
      const [{ Request }, ...others] = lines.flatMap((line) => JSON.parse(line).actions).reverse()
      jobs[Request.oid] = others.map(({ Run, Finished }) => (Run ? "Run" : Finished.reason))
    }
    return jobs
  }
  await eventually(async () =>
    expect(await jobsSeenByHeartwood()).toEqual({
      [faulty.head]: ["Run", "Failed"],
      [revised]: ["Run", "Succeeded"],
      [missed.head]: ["Run", "Succeeded"],
      [live.head]: ["Run", "Succeeded"],
    }),
  )
  expect(await listed("xyz.radworks.job")).toHaveLength(4)
  await bot.kill()

  // From its cursor it goes straight to what is new. Without one it goes over everything, and writes nothing twice.
  const last = await propose("well", { "well.md": "Rope\n" })
  const resumed = await runUntil(`${last.id}: succeeded`)
  expect(resumed.filter((line) => !line.startsWith(live.id))).toEqual([
    `${last.id}: started`,
    `${last.id}: succeeded`,
  ])
  expect(readFileSync(cursorFile, "utf8")).toMatch(/^\d+$/)
  rmSync(cursorFile)
  const again = await runUntil(`${last.id}: succeeded`)
  expect(again.filter((line) => line.endsWith("started"))).toHaveLength(5)

  const node = await offlineNode("review-bot", { home })
  const repo = await node.repos.get(rid)
  // Five runs begun and ended, two comments and a patch.
  expect(await node.transactions.list({ repo: rid })).toHaveLength(13)
  expect(await node.check()).toEqual([])

  await fetchesEnded(alice)
  const { comments } = (await shownBy(alice, rid, "patch", faulty.id)).revisions[faulty.id].discussion
  const places = Object.values(comments).map(({ author, location }) => ({ author, ...location }))
  expect(places.sort((a, b) => a.new.range.start - b.new.range.start)).toMatchObject(
    [1, 3].map((start) => ({
      author: node.id,
      commit: faulty.head,
      path: "trees.md",
      new: { type: "lines", range: { start, end: start + 1 } },
    })),
  )
  const [fix] = await repo.patches.list({ author: node.did })
  expect((await listed("xyz.radicle.patch")).sort()).toEqual(
    [faulty, missed, live, last, fix].map(({ id }) => String(id)).sort(),
  )
  await alice.rad(["patch", "checkout", fix.id], { cwd })
  expect(readFileSync(join(cwd, "trees.md"), "utf8")).toBe("Pear\nPlum\nFig\r\n")

  for (const storage of [alice.storageOf(rid), (await repo.info()).path]) {
    const checked = await alice.run("git", ["fsck", "--strict", "--no-dangling"], { cwd: storage })
    expect(checked).toEqual({ status: 0, stdout: "", stderr: "" })
  }
})
