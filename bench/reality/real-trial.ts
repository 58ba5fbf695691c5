/** The plan of a simulated run, carried out by nodes with homes on disk that talk over TCP, in real time. */
import assert from "node:assert/strict"
import { mkdtempSync, rmSync } from "node:fs"
import { tmpdir } from "node:os"
import { join } from "node:path"
import { setTimeout } from "node:timers/promises"
import type { Conditions } from "../../simulations/index.ts"
import { neighboursIn } from "../../simulations/lab/own-topology.ts"
import { layoutOf, planOf } from "../../simulations/lab/plan.ts"
import { noiseFrom } from "../../simulations/world/dice.ts"
import { openNode, type RadicleNode } from "../../src/index.ts"
import { tcp } from "../../transports/tcp/index.ts"
import { slowed } from "./slow-link.ts"

export interface RealFigures {
  readonly delaysMs: readonly number[]
  readonly messages: number
  readonly bytes: number
}

const patienceMs = 5 * 60_000

const until = async (what: string, isSo: () => boolean | Promise<boolean>): Promise<void> => {
  for (const deadlineMs = performance.now() + patienceMs; !(await isSo()); await setTimeout(100))
    assert(performance.now() < deadlineMs, `Gave up waiting until ${what}.`)
}

const sentBy = async (nodes: readonly RadicleNode[]) => {
  const counters = await Promise.all(nodes.map((node) => node.counters()))
  const sum = (name: "messagesSent" | "bytesSent") => counters.reduce((total, each) => total + each[name], 0)
  return { messages: sum("messagesSent"), bytes: sum("bytesSent") }
}

const measure = async (
  conditions: Conditions,
  seed: number,
  nodes: ReadonlyMap<string, RadicleNode>,
): Promise<RealFigures> => {
  const { names, links } = layoutOf(conditions, seed)
  const plan = planOf(conditions, seed, names, neighboursIn(links))
  const [all, nodeOf] = [[...nodes.values()], (name = "") => nodes.get(name) as RadicleNode]
  for (const [from, to] of links)
    await nodeOf(from).connect(await slowed(nodeOf(to).addresses[0] ?? "", conditions), { persistent: true })
  const founder = nodeOf(plan.seeds[0]?.[0])
  const { id } = await founder.repos.init({ name: "repo-0" })
  for (const node of all) await node.policies.seed(id)
  for (const node of all) await until("all have cloned", async () => (await node.repos.list()).length > 0)
  await setTimeout(conditions.warmUpMs)

  const [writtenAtMs, delaysMs, over] = [new Map<string, number>(), [] as number[], new AbortController()]
  const listening = Promise.allSettled(
    all.map(async (node) => {
      for await (const event of node.events({ signal: over.signal })) {
        for (const { name } of event.type === "refsFetched" ? event.updated : []) {
          const sinceMs = writtenAtMs.get(name.split("/").at(-1) ?? "")
          if (sinceMs !== undefined) delaysMs.push(Math.round(performance.now() - sinceMs))
        }
      }
    }),
  )
  const [before, startMs] = [await sentBy(all), performance.now()]
  for (const [index, { author }] of plan.writes.entries()) {
    const { issues } = await nodeOf(author).repos.get(id)
    const issue = await issues.open({
      title: `Write ${index}`,
      description: noiseFrom(conditions.writeBytes, index),
    })
    writtenAtMs.set(issue.id, performance.now())
    await setTimeout(startMs + (index + 1) * conditions.writeIntervalMs - performance.now())
  }
  await until("all hold every write", () => delaysMs.length === plan.writes.length * (all.length - 1))
  const after = await sentBy(all)
  over.abort()
  await listening
  return { delaysMs, messages: after.messages - before.messages, bytes: after.bytes - before.bytes }
}

/** For one repository, a fixed topology and no loss. */
export const runRealTrial = async (conditions: Conditions, seed: number): Promise<RealFigures> => {
  const [folder, nodes] = [mkdtempSync(join(tmpdir(), "sapwood-reality-")), new Map<string, RadicleNode>()]
  try {
    const { names, relays } = layoutOf(conditions, seed)
    for (const alias of names) {
      const transports = [tcp({ listen: "127.0.0.1:0" })]
      // As in the simulator, a relay is known by its having an address. Nobody dials it.
      const externalAddresses = relays.has(alias) ? ["127.0.0.1:1"] : []
      nodes.set(alias, await openNode({ alias, home: join(folder, alias), transports, externalAddresses }))
    }
    return await measure(conditions, seed, nodes)
  } finally {
    await Promise.all([...nodes.values()].map((node) => node.close()))
    rmSync(folder, { recursive: true, force: true })
  }
}
