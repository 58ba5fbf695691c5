/** `npm run bench:sim -- [--nodes 25,50]` measures the simulator, and what a node costs as the network grows. */
import assert from "node:assert/strict"
import { execFile } from "node:child_process"
import { availableParallelism, cpus, tmpdir } from "node:os"
import { parseArgs, promisify } from "node:util"
import { withSimulator } from "../scripts/build-simulator.ts"
import type { Totals } from "../simulations/campaign/totals.ts"
import { topologies } from "../simulations/scenario/topology.ts"
import { alone, type Row, sampleOf, tableHead, tableRow } from "./measure.ts"

const { values } = parseArgs({ options: { nodes: { type: "string", default: "25,50,100,200,1000" } } })
const sizes = values.nodes.split(",").map(Number)
const [MiB, runCount, largeWrites] = [2 ** 20, 200, 10]

await withSimulator(async (command) => {
  const run = async (flags: string): Promise<Totals & { wallMs: number }> => {
    const startMs = performance.now()
    const words = [...command, ...flags.split(" "), "--json"]
    const { stdout } = await promisify(execFile)(process.execPath, words, { cwd: tmpdir() })
    const totals = JSON.parse(stdout.trim().split("\n").at(-1) ?? "") as Totals
    assert(totals.converged)
    return { ...totals, wallMs: performance.now() - startMs }
  }
  const show = (work: string, figure: number, unit: Row["unit"]) =>
    console.log(tableRow(alone(work, sampleOf([figure]), unit)))

  console.log(
    `${availableParallelism()} × ${cpus()[0]?.model}, Node ${process.versions.node}\n\n${tableHead(false)}`,
  )
  const small = await run(`--nodes 8 --writes 50 --runs ${runCount}`)
  const acknowledged = Math.round(small.writes / runCount)
  show(
    `Runs of 8 nodes and 50 writes (${acknowledged} acknowledged)`,
    (60_000 * runCount) / small.wallMs,
    "per minute",
  )
  for (const topology of topologies) {
    const { amplification } = await run(`--nodes 5 --writes 50 --runs 10 --no-faults --topology ${topology}`)
    show(`Amplification on five nodes, ${topology}`, amplification, "times")
  }
  const costs = [
    "\n| Nodes | Time | Memory | Messages a node | Traffic a node | CPU a node | Memory a node |",
    `|${" --- |".repeat(7)}`,
  ]
  for (const nodes of sizes) {
    const { wallMs, cost, messages, bytes } = await run(`--nodes ${nodes} --writes ${largeWrites}`)
    const memory = cost.memoryBytes / MiB
    const each = (total: number, digits = 0) => (total / nodes).toFixed(digits)
    costs.push(
      `| ${nodes} | ${(wallMs / 1000).toFixed(1)} s | ${memory.toFixed(0)} MiB | ${each(messages)} | ${each(bytes / 1024)} KiB | ${each(cost.cpuMs)} ms | ${each(memory, 1)} MiB |`,
    )
  }
  console.log(costs.join("\n"))
})
