/** How long a node's other repositories wait while it takes in 40,000 operations. */
import assert from "node:assert/strict"
import { setTimeout as sleep } from "node:timers/promises"
import { attachNode, tcp } from "./build.ts"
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

export async function* intake(stage: Stage): AsyncGenerator<Row> {
  const founder = await stage.sapwood("founder")
  const writer = await founder.open()
  const large = await writer.repos.init({ name: "orchard" })
  await writeIssues(large, stage.seed, issueCount, operationsEach)
  await writer.close()
  const source = await founder.start()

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
}
