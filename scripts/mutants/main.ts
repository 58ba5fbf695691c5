/** `npm run mutants -- [--seed N] [--count N] [--jobs N] [--only 3,17]` judges a sample of mutants by the exported suites. */
import { fork } from "node:child_process"
import { once } from "node:events"
import { availableParallelism } from "node:os"
import { join } from "node:path"
import { parseArgs } from "node:util"
import type { Plugin } from "esbuild"
import { withBundle } from "../build-simulator.ts"
import type { CaseReport } from "./judge.ts"
import { type Mutant, sampleOf } from "./sample.ts"

/** The slowest case takes under ten seconds. */
const caseMaxMs = 120_000

const text = (fallback: string) => ({ type: "string", default: fallback }) as const
const { values } = parseArgs({
  options: {
    seed: text("1"),
    count: text("200"),
    jobs: text(String(availableParallelism())),
    only: text(""),
  },
})

/** `end` says why it did not get through its cases. */
const judge = async (program: string, mutant?: Mutant, cases: readonly number[] = []) => {
  const child = fork(program, cases.map(String), {
    env: { ...process.env, __STRYKER_ACTIVE_MUTANT__: mutant?.switchId },
    // One thread each, since every core has a process.
    execArgv: ["--max-old-space-size=2048", "--single-threaded-gc"],
    stdio: ["ignore", "ignore", "ignore", "ipc"],
  })
  const [reports, timer] = [[] as CaseReport[], setTimeout(() => child.kill("SIGKILL"), caseMaxMs)]
  child.on("message", (report: CaseReport) => (reports.push(report), timer.refresh()))
  const [code] = (await once(child, "close")) as [number | null]
  clearTimeout(timer)
  const failed = reports.find(({ failure }) => failure !== undefined)
  return { reports, end: failed?.name ?? (child.killed ? "a hang" : code === 0 ? undefined : "a crash") }
}

/** Only the cases that run its code, and first those that do so most for their cost. */
const casesFor = ({ switchId }: Mutant, baseline: readonly CaseReport[]): number[] =>
  baseline
    .map(({ hits, loaded, cpuMs }, number) => ({
      number,
      cpuMs,
      hits: hits[switchId] ?? loaded[switchId] ?? 0,
    }))
    .filter(({ hits }) => hits > 0)
    .map((one) => ({ ...one, isLaw: !baseline[one.number]?.name.startsWith("simulator") }))
    .sort((a, b) => Number(b.isLaw) - Number(a.isLaw) || b.hits / b.cpuMs - a.hits / a.cpuMs)
    .map(({ number }) => number)

const clipped = (code: string) => (code.length > 110 ? `${code.slice(0, 110)}…` : code)

const { population, sources, mutants } = await sampleOf(Number(values.seed), Number(values.count))
const switching: Plugin = {
  name: "switch",
  setup: (build) =>
    build.onLoad({ filter: /\.ts$/ }, ({ path }) =>
      sources.has(path) ? { contents: sources.get(path), loader: "ts" } : undefined,
    ),
}

await withBundle(join(import.meta.dirname, "judge.ts"), [switching], async (program) => {
  const baseline = await judge(program)
  if (baseline.end)
    throw new Error(`Without a mutant, this fails: ${baseline.end}. ${baseline.reports.at(-1)?.failure}`)
  const waiting = mutants.filter(
    ({ number }) => values.only === "" || values.only.split(",").includes(String(number)),
  )
  const total = waiting.length
  let killed = 0
  const work = async () => {
    for (let mutant; (mutant = waiting.shift());) {
      const cases = casesFor(mutant, baseline.reports)
      const { end } = cases.length > 0 ? await judge(program, mutant, cases) : {}
      if (end) killed++
      const verdict = end
        ? `killed by: ${end.slice(0, 50)}`
        : cases.length > 0
          ? "SURVIVED"
          : "SURVIVED, never run"
      console.log(`${mutant.number} ${mutant.place} ${verdict}`)
      if (!end) console.log(`    - ${clipped(mutant.original)}\n    + ${clipped(mutant.replacement)}`)
    }
  }
  await Promise.all(Array.from({ length: Number(values.jobs) }, work))
  console.log(
    `${killed} of ${total} killed. The sample, of seed ${values.seed}, is from ${population} mutants.`,
  )
})
