/** `npm run sim:bugs -- [words in a bug's name]` plants each bug in turn, and lets the usual campaign find it. */
import { spawn } from "node:child_process"
import { once } from "node:events"
import { mkdtempSync, rmSync } from "node:fs"
import { tmpdir } from "node:os"
import { join } from "node:path"
import { createInterface } from "node:readline"
import { withSimulator } from "../../../scripts/build-simulator.ts"
import type { Totals } from "../../../simulations/campaign/totals.ts"
import { scenarioOf } from "../../../simulations/scenario/generate.ts"
import { bugs } from "./bugs.ts"
import { planting } from "./plant.ts"

const catchMaxMs = Number(process.env.CATCH_SECONDS ?? 60) * 1000

const hunt = async (command: readonly string[]): Promise<string[] | undefined> => {
  const cwd = mkdtempSync(join(tmpdir(), "sapwood-planted-"))
  const startMs = performance.now()
  const child = spawn(
    process.execPath,
    [...command, "--runs", "100000", "--json", "--shrink", process.env.SHRINK ?? "1min"],
    {
      cwd,
      stdio: ["ignore", "pipe", "ignore"],
    },
  )
  const [closed, timer] = [once(child, "close"), setTimeout(() => child.kill(), catchMaxMs)]
  let caughtMs: number | undefined
  let last: Partial<Totals> | undefined
  for await (const line of createInterface(child.stdout)) {
    last = JSON.parse(line)
    if (last?.violation) clearTimeout(timer)
    if (last?.violation) caughtMs ??= performance.now() - startMs
  }
  await closed
  clearTimeout(timer)
  rmSync(cwd, { recursive: true })
  const [found] = last?.failures ?? []
  if (found === undefined || caughtMs === undefined) return undefined
  const { nodes, steps } = scenarioOf(found.seed)
  const sizes = [`${nodes.length} → ${found.nodes}`, `${steps.length} → ${found.steps}`]
  return [`\`${found.law}\``, String(found.seed), `${(caughtMs / 1000).toFixed(1)} s`, ...sizes]
}

const words = process.argv.slice(2).map((word) => word.toLowerCase())
const chosen = bugs.filter(
  ({ name }) => words.length === 0 || words.some((word) => name.toLowerCase().includes(word)),
)
if (chosen.length === 0) throw new Error("No bug has such a name.")
console.log("| Bug | Law | Seed | Caught in | Nodes | Steps |\n| --- | --- | --- | --- | --- | --- |")
for (const bug of chosen) {
  const cells = await withSimulator(hunt, [planting(bug)])
  if (cells === undefined) process.exitCode = 1
  console.log(`| ${[bug.name, ...(cells ?? ["**not caught**", "", "", "", ""])].join(" | ")} |`)
}
