/** How cost grows, at two sizes ten times apart. */
import assert from "node:assert/strict"
import { rmSync } from "node:fs"
import { join } from "node:path"
import { monitorEventLoopDelay } from "node:perf_hooks"
import { isRelease, tcp } from "./build.ts"
import { alone, compared, inTurn, type Row, sampleOf, timed, timedAlone } from "./measure.ts"
import { peakOfClone } from "./memory.ts"
import type { Stage } from "./stage.ts"
import { textOf, writeIssues } from "./workloads.ts"

export async function* longIssue(stage: Stage): AsyncGenerator<Row> {
  const node = await (await stage.sapwood("founder")).open()
  const withComments = async (count: number) => {
    const repo = await node.repos.init({ name: `of-${count}` })
    const [issue = ""] = await writeIssues(repo, stage.seed, 1, count + 1)
    return (run: number) =>
      timed(() => repo.issues.comment(issue, { body: textOf(stage.seed, `timed ${run}`, 20) }))
  }
  const { small, large } = await inTurn(101, {
    small: await withComments(1000),
    large: await withComments(10_000),
  })
  yield compared("A write to an issue of 10,000 comments", large, "one of 1,000", small)
}

const homeOf = async (stage: Stage, issueCount: number, stallsMs: number[]) => {
  const user = await stage.sapwood("founder")
  const writer = await user.open()
  const { id } = await writer.repos.init({ name: "orchard" })
  const issues = await writeIssues(await writer.repos.get(id), stage.seed, issueCount, 10)
  await writer.close()

  const evaluate = async () => {
    rmSync(join(user.home, "sapwood"), { recursive: true })
    const node = await user.open()
    const tookMs = await timedAlone(async () =>
      assert.equal((await (await node.repos.get(id)).issues.counts()).open, issueCount),
    )
    await node.policies.seed(id)
    await node.close()
    return tookMs
  }
  const clone = async (run: number) => {
    const seed = await user.start()
    const node = await (await stage.sapwood(`cloner-${run}`)).open({ transports: [tcp()] })
    await node.connect(seed.addresses[0] ?? "")
    const delays = monitorEventLoopDelay({ resolution: 1 })
    const tookMs = await timedAlone(async () => {
      delays.enable()
      assert.equal((await (await node.repos.clone(id)).issues.counts()).open, issueCount)
    })
    delays.disable()
    stallsMs.push(delays.max / 1e6)
    await Promise.all([node.close(), seed.stop()])
    return tookMs
  }
  const read = (run: number) =>
    timed(async () => {
      const node = await user.open()
      const repo = await node.repos.get(id)
      assert.equal((await repo.issues.get(issues[run] ?? "")).comments.length, 9)
      assert.equal((await repo.issues.list({ status: "open", limit: 20 })).length, 20)
      await node.close()
    })
  return { evaluate, clone, read, memory: () => peakOfClone(stage, user, id, issueCount) }
}

export async function* largeHome(stage: Stage): AsyncGenerator<Row> {
  const [smallStallsMs, largeStallsMs]: [number[], number[]] = [[], []]
  const [small, large] = [
    await homeOf(stage, 1000, smallStallsMs),
    await homeOf(stage, 10_000, largeStallsMs),
  ]
  const compare = async (work: string, part: keyof typeof small, runs: number, unit?: Row["unit"]) => {
    const samples = await inTurn(runs, { small: small[part], large: large[part] })
    return compared(work, samples.large, "a tenth of that", samples.small, unit)
  }
  yield await compare("Evaluating 100,000 operations in 10,000 issues", "evaluate", 2)
  yield await compare("Cloning those 100,000 operations", "clone", 2)
  yield await compare("Opening that home, and reading one issue and one page", "read", 15)
  yield alone("Longest hold of the event loop while 10,000 operations are cloned", sampleOf(smallStallsMs))
  yield alone("The same for 100,000 operations", sampleOf(largeStallsMs))
  if (isRelease) return
  yield await compare("Peak memory of a running node that clones the 100,000", "memory", 1, "MiB")
}
