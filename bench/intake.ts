/** How long other work waits while a node takes in 40,000 operations, and while it checks them. */
import assert from "node:assert/strict"
import { setTimeout as sleep } from "node:timers/promises"
import { attachNode, isRelease, tcp } from "./build.ts"
import { alone, compared, inTurn, type Row, sampleOf, timed } from "./measure.ts"
import type { Stage } from "./stage.ts"
import { writeIssues } from "./workloads.ts"

const [issueCount, operationsEach] = [4000, 10]
const [pauseMs, idleMs] = [200, 3000]

type Probe = "write" | "fetch" | "gossip"
const titles: Record<Probe, string> = {
  write: "Meanwhile, the longest wait of a write to another repository",
  fetch: "Meanwhile, the longest wait of a fetch that it serves",
  gossip: "Meanwhile, the longest wait until it confirms a peer's write",
}
const probeNames = Object.keys(titles) as Probe[]

/** Repeats each probe for as long as `work` takes, and gives the longest time of each. */
const longestDuring = async (probes: Record<Probe, () => Promise<unknown>>, work: () => Promise<unknown>) => {
  const longestMs = { write: 0, fetch: 0, gossip: 0 }
  const ended = new AbortController()
  const repeat = async (name: Probe) => {
    for (; !ended.signal.aborted; await sleep(pauseMs))
      longestMs[name] = Math.max(longestMs[name], await timed(probes[name]))
  }
  const [tookMs] = await Promise.all([timed(work).finally(() => ended.abort()), ...probeNames.map(repeat)])
  return { ...longestMs, tookMs }
}

const homeOf = async (stage: Stage, count: number) => {
  const user = await stage.sapwood("founder")
  const writer = await user.open()
  const repo = await writer.repos.init({ name: "orchard" })
  const [issue = ""] = await writeIssues(repo, stage.seed, count, operationsEach)
  await writer.close()
  return { user, id: repo.id, issue }
}

/** Checks a running node, and meanwhile writes to the repository that is checked. */
const checkOf = async ({ user, id, issue }: Awaited<ReturnType<typeof homeOf>>) => {
  const daemon = await user.start()
  const node = await attachNode({ home: user.home })
  const repo = await node.repos.get(id)
  const write = () => repo.issues.comment(issue, { body: "Still" })
  await write()
  const nothing = async () => {}
  const waits = await longestDuring({ write, fetch: nothing, gossip: nothing }, async () =>
    assert.deepEqual(await node.check(), []),
  )
  const { peak } = daemon.memoryMiB()
  await node.close()
  await daemon.stop()
  return { took: sampleOf([waits.tookMs]), wait: sampleOf([waits.write]), memory: sampleOf([peak]) }
}

export async function* intake(stage: Stage): AsyncGenerator<Row> {
  const large = await homeOf(stage, issueCount)
  const source = await large.user.start()

  const [idle, busy]: [Record<Probe, number>[], Record<Probe, number>[]] = [[], []]
  const takeIn = async (run: number) => {
    const user = await stage.sapwood(`busy-${run}`)
    const daemon = await user.start()
    const node = await attachNode({ home: user.home })
    const [written, served] = [
      await node.repos.init({ name: "written" }),
      await node.repos.init({ name: "served" }),
    ]
    const issue = await written.issues.open({ title: "Leaks" })
    const peer = await (await stage.sapwood(`peer-${run}`)).open({ transports: [tcp()] })
    await peer.connect(daemon.addresses[0] ?? "")
    const copy = await peer.repos.clone(served.id)
    const probes = {
      write: () => written.issues.comment(issue.id, { body: "Still" }),
      fetch: () => copy.fetch(),
      gossip: async () => (await copy.issues.open({ title: "Frost" })).confirmed({ timeoutMs: 90_000 }),
    }
    idle.push(await longestDuring(probes, () => sleep(idleMs)))
    await node.connect(source.addresses[0] ?? "")
    const waits = await longestDuring(probes, () => node.repos.clone(large.id))
    busy.push(waits)
    assert.equal((await (await node.repos.get(large.id)).issues.counts()).open, issueCount)
    await Promise.all([peer.close(), node.close()])
    await daemon.stop()
    return waits.tookMs
  }
  yield alone("A running node clones 40,000 operations", (await inTurn(3, { takeIn })).takeIn)
  for (const name of probeNames) {
    const longest = (runs: typeof idle) => sampleOf(runs.map((waits) => waits[name]))
    yield compared(titles[name], longest(busy), "when idle", longest(idle))
  }

  await source.stop()
  if (isRelease) return
  const [tenth, whole] = [await checkOf(await homeOf(stage, issueCount / 10)), await checkOf(large)]
  yield compared("`check()` on 40,000 operations", whole.took, "4,000", tenth.took)
  yield compared("Meanwhile, the longest wait of a write to them", whole.wait, "4,000", tenth.wait)
  yield compared("The peak memory of that node", whole.memory, "4,000", tenth.memory, "MiB")
}
