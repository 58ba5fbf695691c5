/** `npm run sim:reality` runs the same plans in the simulator and on real sockets, and prints both sets of figures. */
import { availableParallelism, cpus, loadavg } from "node:os"
import { type Conditions, runStudy } from "../../simulations/index.ts"
import { percentilesOf } from "../../simulations/propagation.ts"
import { runRealTrial } from "./real-trial.ts"

const seed = 1
// The delay is long so that it outweighs the work of the nodes, which takes no time in the simulator.
const line = {
  nodes: 5,
  topology: "line",
  latencyMs: 400,
  warmUpMs: 10_000,
  writeIntervalMs: 10_000,
} as const
const cases: Record<string, Partial<Conditions>> = {
  "Small writes": line,
  "40 kB writes at 20 kB/s": {
    ...line,
    writeBytes: 40_000,
    bytesPerSecond: 20_000,
    writeIntervalMs: 20_000,
    writes: 5,
  },
}

console.log("| Case | Figure | Simulated | Real | Real / simulated |\n| --- | --- | --- | --- | --- |")
for (const [name, given] of Object.entries(cases)) {
  const { points, conditions } = await runStudy({ conditions: given, seed })
  const real = await runRealTrial(conditions as Conditions, seed)
  const realMs = percentilesOf(real.delaysMs)
  const rows = points.flatMap(({ propagationMs, messages, bytes }) => [
    ...(["min", "p50", "p90", "max"] as const).map(
      (rank) => [`${rank}, ms`, propagationMs[rank], realMs[rank]] as const,
    ),
    ["Messages", messages, real.messages] as const,
    ["Bytes", bytes, real.bytes] as const,
  ])
  for (const [figure, simulated, measured] of rows)
    console.log(`| ${name} | ${figure} | ${simulated} | ${measured} | ${(measured / simulated).toFixed(2)} |`)
}
console.log(
  `\n${availableParallelism()} × ${cpus()[0]?.model}, Node ${process.versions.node}, load ${loadavg()[1]?.toFixed(1)} over five minutes`,
)
