/** `CRASH_ROUNDS` sets the number of rounds. A round's number fixes its work and, roughly, its moment. */
import { spawn } from "node:child_process"
import { createHash } from "node:crypto"
import { once } from "node:events"
import { join } from "node:path"
import { createInterface } from "node:readline"
import { afterAll, expect, test } from "vitest"
import type { RadicleNode } from "../../../src/index.ts"
import { heartwoodNode } from "../../support/heartwood.ts"
import { connect, listeningNode, temporaryFolder } from "../../support/nodes.ts"
import { gitLines } from "../../support/real-git.ts"
import { bundled } from "./bundle.ts"
import { expectTidy, makeHomes } from "./homes.ts"
import type { Report, Task } from "./victim.ts"

const victim = bundled("victim.ts")
const homes = await makeHomes()
afterAll(homes.remove)

interface Story {
  readonly work: Task["work"]
  readonly from?: string
  readonly seed?: string
}

const stories: Story[] = [
  { work: "first opening" },
  { work: "writes", from: "early" },
  { work: "pushes", from: "early" },
  { work: "a clone", from: "newcomer", seed: "middle" },
  { work: "a fetch", from: "follower", seed: "late" },
  { work: "first opening" },
  { work: "writes", from: "late" },
  { work: "pushes", from: "middle" },
  { work: "a clone", from: "newcomer", seed: "late" },
  { work: "a fetch", from: "follower", seed: "middle" },
]

const randomFraction = (label: string) => createHash("sha256").update(label).digest().readUInt32BE() / 2 ** 32

/** Runs the victim, and kills it `afterMs` past the mark. Gives its reports, and when each mark was reached. */
const run = async (task: Task, kill?: { mark: string; afterMs: number }) => {
  const child = spawn(process.execPath, [victim, JSON.stringify(task)], {
    stdio: ["ignore", "pipe", "inherit"],
  })
  const closed = once(child, "close")
  const reports: Report[] = []
  const marks: Record<string, number> = {}
  for await (const line of createInterface(child.stdout)) {
    const report: Report = JSON.parse(line)
    reports.push(report)
    if (!("reached" in report)) continue
    marks[report.reached] = performance.now()
    if (report.reached === kill?.mark) setTimeout(() => child.kill("SIGKILL"), kill.afterMs)
  }
  expect([
    [0, null],
    [null, "SIGKILL"],
  ]).toContainEqual(await closed)
  return { reports, marks }
}

const prepare = async ({ work, from, seed }: Story) => {
  const folder = temporaryFolder()
  if (from) homes.copy(from, join(folder, "victim"))
  if (seed) homes.copy(seed, join(folder, "seed"))
  const peer = seed === undefined ? undefined : await listeningNode("seed", { home: join(folder, "seed") })
  const { repo, workingCopy } = homes
  return { peer, task: { work, repo, workingCopy, home: join(folder, "victim"), seed: peer?.addresses[0] } }
}

const durations = new Map<Story, { openingMs: number; workMs: number }>()

/** Moments are drawn from the length of an undisturbed run, so that they fall inside the work on any machine. */
const durationsOf = async (story: Story) => {
  if (!durations.has(story)) {
    const { start = 0, open = 0, end = 0 } = (await run((await prepare(story)).task)).marks
    durations.set(story, { openingMs: open - start, workMs: end - open })
  }
  return durations.get(story)!
}

const stateOf = async (node: RadicleNode) => {
  const repo = await node.repos.get(homes.repo)
  return { head: (await repo.info()).head, issues: await repo.issues.counts() }
}

const expectKept = async (node: RadicleNode, reports: readonly Report[], peer?: RadicleNode) => {
  for (const report of reports) {
    if ("node" in report) expect(node.id).toBe(report.node)
    if ("repo" in report) expect((await (await node.repos.get(report.repo)).info()).head).not.toBeNull()
    if ("hasCaughtUp" in report) expect(await stateOf(node)).toEqual(await stateOf(peer!))
    if ("branch" in report) {
      expect((await (await node.repos.get(homes.repo)).refs())[`refs/heads/${report.branch}`]).toBe(report.at)
    }
    if ("issue" in report) {
      const { id, comments } = await (await node.repos.get(homes.repo)).issues.get(report.issue)
      expect([id, ...comments.map((comment) => comment.id)]).toContain(report.comment ?? report.issue)
    }
  }
}

/** Does what the victim may not have got to, and one write more. */
const goOn = async (node: RadicleNode, peer?: RadicleNode) => {
  if (peer !== undefined) {
    await connect(node, peer)
    await (await node.repos.clone(homes.repo)).fetch()
    expect(await stateOf(node)).toEqual(await stateOf(peer))
  }
  const [stored] = await node.repos.list()
  const repo = stored
    ? await node.repos.get(stored.id)
    : await node.repos.init({ path: homes.workingCopy, name: "first", defaultBranch: "early" })
  await repo.issues.open({ title: "After the crash" })
  return repo
}

const rounds = Array.from({ length: Number(process.env.CRASH_ROUNDS ?? 20) }, (_, round) => {
  const story = stories[round % stories.length]!
  return [round, story.work, story] as const
})
let cutShort = 0

test.each(rounds)("round %i: a kill during %s loses nothing", async (round, _, story) => {
  const { openingMs, workMs } = await durationsOf(story)
  const { task, peer } = await prepare(story)
  const moment = story.from ? { mark: "open", ms: workMs } : { mark: "start", ms: openingMs + workMs }
  const { reports, marks } = await run(task, {
    ...moment,
    afterMs: moment.ms * randomFraction(`first ${round}`),
  })
  if (marks.end === undefined) cutShort++
  // One round in three is killed again, while it recovers.
  if (round % 3 === 0) {
    const afterMs = openingMs * randomFraction(`second ${round}`)
    reports.push(...(await run({ ...task, work: "nothing" }, { mark: "start", afterMs })).reports)
  }

  const recovered = await listeningNode("victim", { home: task.home })
  expect([recovered.notices, await recovered.check()]).toEqual([[], []])
  await expectKept(recovered, reports, peer)
  const stored = (await recovered.repos.list()).map(({ id }) => id)
  await recovered.close()
  expectTidy(task.home, stored)

  const node = await listeningNode("victim", { home: task.home })
  const repo = await goOn(node, peer)
  expect(await node.check()).toEqual([])
  await peer?.close()

  const heartwood = await heartwoodNode("bob")
  await heartwood.connect(node.addresses[0]!)
  await heartwood.rad(["seed", repo.id, "--scope", "all", "--from", node.id])
  const ownRefs = (path: string) => gitLines(path, ["for-each-ref", `refs/namespaces/${node.id}/`])
  expect(ownRefs(heartwood.storageOf(repo.id))).toEqual(ownRefs((await repo.info()).path))
  expect(await heartwood.rad(["issue", "list", "--repo", repo.id])).toContain("After the crash")
})

test("most kills came before the work had ended", async ({ annotate }) => {
  await annotate(`${cutShort} of ${rounds.length} rounds were cut short`)
  expect(cutShort).toBeGreaterThan(rounds.length / 4)
})
