/** What `rad sim` does once its flags are read. */
import { availableParallelism } from "node:os"
import * as Effect from "effect/Effect"
import {
  checkShape,
  type Done,
  faultsOf,
  figuresOf,
  type Finding,
  formatScenario,
  inOrder,
  instantOf,
  type Job,
  parseScenario,
  type Shape,
  sizeOf,
  spanOf,
  summaryOf,
  type Totals,
  totalsOf,
  unreachedBy,
  Worker,
} from "../../../../simulations/campaign/index.ts"
import { htmlReport, type Outcome, type Scenario } from "../../../../simulations/index.ts"
import { readInput } from "../../environment.ts"
import { promised } from "../../promised.ts"
import { done } from "../../terminal/output.ts"
import { animated, printAboveProgress } from "../../terminal/progress.ts"
import { dim, red } from "../../terminal/style.ts"
import { fields } from "../../terminal/table.ts"
import { counted } from "../../terminal/words.ts"
import type { SapwoodError } from "../../../core/errors.ts"
import { limits } from "../../../core/limits.ts"
import { checkCanSave, Progress, save } from "./output.ts"

export interface Request {
  readonly seed: number
  readonly runs: number
  readonly shape: Shape
  readonly replay: string | undefined
  readonly workload: string | undefined
  readonly report: string | undefined
  readonly save: string | undefined
  readonly trace: string | undefined
  readonly jobs: number | undefined
  readonly shrinkMs: number
  readonly keepGoing: boolean
  readonly json: boolean
}

/** What the steps of the command share. */
interface Campaign {
  readonly request: Request
  readonly startWorker: () => Worker
  readonly progress: Progress
}

const momentsShownMax = 25

const storyOf = ({ story }: Outcome): string[] => [
  ...(story.length > momentsShownMax ? [dim(`  … ${story.length - momentsShownMax} earlier`)] : []),
  ...story.slice(-momentsShownMax).map(({ atMs, text }) => `  ${dim(instantOf(atMs).padStart(11))}  ${text}`),
]

/** Shrinks a failure, saves it and tells of it. */
const reportFailure = async (campaign: Campaign, found: Done): Promise<[Done, Finding]> => {
  const { shrinkMs: durationMaxMs, workload, replay, json, save: wanted, keepGoing } = campaign.request
  const { seed } = found.scenario
  const file =
    (keepGoing ? undefined : wanted) ?? (durationMaxMs > 0 ? undefined : replay) ?? `sim-${seed}.json`
  const keep = (scenario: Scenario) => {
    campaign.progress.status = `seed ${seed} fails; shrunk to ${sizeOf(scenario)}`
    // Whoever gives up waiting keeps what has been found so far.
    if (file !== replay) save(file, formatScenario(scenario))
  }
  keep(found.scenario)
  const worker = durationMaxMs > 0 ? campaign.startWorker() : undefined
  const shrunk = (await worker?.do({ do: "shrink", failure: found, durationMaxMs, workload }, keep)) ?? found
  worker?.stop()
  const { scenario, outcome } = shrunk
  const violation = outcome.violation as NonNullable<Outcome["violation"]>
  if (!json) {
    printAboveProgress([
      `${red("✗")} Seed ${seed} breaks the law ${red(violation.law)}: ${violation.message}`,
      ...(worker ? [`Shrunk from ${sizeOf(found.scenario)} to ${sizeOf(scenario)}:`] : []),
      ...storyOf(outcome),
      `Replay it with: rad sim --replay ${file}${workload ? ` --workload ${workload}` : ""}`,
      "",
    ])
  }
  return [shrunk, { seed, ...violation, file, nodes: scenario.nodes.length, steps: scenario.steps.length }]
}

const linesOf = (totals: Totals, elapsedMs: number): string[] => {
  const { seed, runs, failures, digest } = totals
  const seeds = runs === 1 ? `Seed ${seed}` : `Seeds ${seed} to ${seed + runs - 1}`
  return [
    failures.length === 0
      ? done(`${seeds}: every law held, and the nodes converged (${spanOf(elapsedMs)})`)
      : `${red("✗")} ${seeds}: ${counted(failures.length, "failure")} (${spanOf(elapsedMs)})`,
    ...fields({
      ...figuresOf(totals),
      Faults:
        faultsOf(totals)
          .map(([name, count]) => `${name} ${count}`)
          .join(", ") || "none",
      "Not reached": unreachedBy(totals).join(", ") || "nothing",
      Digest: digest,
    }),
  ]
}

const processCountOf = ({ runs, jobs = availableParallelism() }: Request): number => Math.min(runs, jobs)

const runCampaign = async (campaign: Campaign, replayed: Scenario | undefined): Promise<void> => {
  const { request, startWorker, progress } = campaign
  const { seed, runs, shape, workload, json, trace: traceFile } = request
  const jobAt = (index: number): Job => ({
    do: "run",
    source: replayed ?? { seed: seed + index, shape },
    workload,
    traceFile,
  })
  const workers = Array.from({ length: processCountOf(request) }, startWorker)
  const [results, failures]: [Parameters<typeof totalsOf>[0][number][], Finding[]] = [[], []]
  let shown: Done | undefined
  for await (const run of inOrder(workers, runs, jobAt)) {
    results.push({ ...summaryOf(run.outcome), cost: run.cost })
    if (json && runs > 1) printAboveProgress(JSON.stringify(results.at(-1)))
    if (failures.length === 0) shown = run
    if (run.outcome.violation !== null) {
      if (!request.keepGoing) for (const worker of workers) worker.stop()
      const [shrunk, finding] = await reportFailure(campaign, run)
      if (failures.push(finding) === 1) shown = shrunk
      if (!request.keepGoing) break
    }
    progress.advance(results.length, runs, `${failures.length} failed`)
  }
  const totals = totalsOf(results, failures)
  if (failures.length > 0) process.exitCode = 1
  printAboveProgress(json ? JSON.stringify(totals) : linesOf(totals, progress.elapsedMs))
  if (shown && request.save !== undefined) save(request.save, formatScenario(shown.scenario))
  if (shown && request.report !== undefined) save(request.report, htmlReport(shown.outcome))
}

/** A broken law sets the exit status to 1. */
export const runSimulations = Effect.fnUntraced(function* (
  request: Request,
): Effect.fn.Return<void, SapwoodError> {
  const text = request.replay && (yield* readInput(request.replay, limits.scenarioSizeMaxBytes))
  const workers: Worker[] = []
  const hasSpareCore = processCountOf(request) < availableParallelism()
  const startWorker = () => workers[workers.push(new Worker(hasSpareCore)) - 1] as Worker
  const campaign: Campaign = { request, startWorker, progress: new Progress() }
  const work = promised(async () => {
    checkShape(request.shape)
    checkCanSave(request.save, request.report)
    await runCampaign(campaign, text === undefined ? undefined : parseScenario(text, request.replay))
  })
  yield* Effect.ensuring(
    animated(() => campaign.progress.status, work),
    Effect.sync(() => workers.forEach((worker) => worker.stop())),
  )
})
