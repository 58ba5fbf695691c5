/** A process that runs and shrinks scenarios, or runs the trials of a study. It is this same file, wherever a build has put it. */
import { type ChildProcess, fork } from "node:child_process"
import { closeSync, openSync, writeSync } from "node:fs"
import { totalmem } from "node:os"
import { fileURLToPath } from "node:url"
import { InvalidInput, isSapwoodError } from "../../src/core/errors.ts"
import { describeError } from "../../src/node/files.ts"
import type { Conditions } from "../lab/conditions.ts"
import type { Measurements } from "../lab/results.ts"
import { runTrial } from "../lab/trial.ts"
import { type Failure, shrink } from "../scenario/arbitrary.ts"
import { scenarioOf, type Shape } from "../scenario/generate.ts"
import { runScenario } from "../scenario/run.ts"
import type { Scenario } from "../scenario/scenario.ts"
import { loadWorkload } from "./workload-file.ts"

export type Job = { readonly workload: string | undefined } & (
  | {
      readonly do: "run"
      readonly source: Scenario | { readonly seed: number; readonly shape: Shape }
      readonly traceFile: string | undefined
    }
  | { readonly do: "shrink"; readonly failure: Failure; readonly durationMaxMs: number }
)

/** What a job took of the real machine. The memory is the peak of its process so far. */
export interface Cost {
  readonly cpuMs: number
  readonly memoryBytes: number
}

export interface Done extends Failure {
  readonly cost: Cost
}

export interface TrialJob {
  readonly do: "trial"
  readonly conditions: Conditions
  readonly seed: number
}

export type AnyJob = Job | TrialJob
export type ResultOf<J extends AnyJob> = J extends TrialJob ? Measurements : Done

type Reply =
  | { readonly done: Done | Measurements }
  | { readonly simpler: Scenario }
  | { readonly refused: string }
  | { readonly crashed: string }

const marker = "--serve-a-sapwood-campaign"

const traceTo = (path: string | undefined) => {
  if (path === undefined) return undefined
  try {
    return openSync(path, "w")
  } catch (error) {
    throw new InvalidInput({ message: `Could not write ${path}: ${describeError(error)}.` })
  }
}

const perform = async (job: Job, reply: (message: Reply) => void): Promise<Failure> => {
  const workload = await loadWorkload(job.workload)
  if (job.do === "shrink")
    return shrink(job.failure, workload, job.durationMaxMs, (simpler) => reply({ simpler }))
  const { source } = job
  const scenario =
    "shape" in source ? scenarioOf(source.seed, source.shape, Object.keys(workload.operations ?? {})) : source
  const trace = traceTo(job.traceFile)
  const onTrace = trace === undefined ? undefined : (line: string) => void writeSync(trace, line)
  const outcome = await runScenario(scenario, { ...workload, onTrace })
  if (trace !== undefined) closeSync(trace)
  return { scenario, outcome }
}

const serve = async (job: AnyJob): Promise<void> => {
  const reply = (message: Reply) => void process.send?.(message)
  const before = process.cpuUsage()
  try {
    if (job.do === "trial") return reply({ done: await runTrial(job.conditions, job.seed) })
    const result = await perform(job, reply)
    const { user, system } = process.cpuUsage(before)
    const memoryBytes = process.resourceUsage().maxRSS * 1024
    reply({ done: { ...result, cost: { cpuMs: Math.round((user + system) / 1000), memoryBytes } } })
  } catch (error) {
    reply(
      isSapwoodError(error)
        ? { refused: error.message }
        : { crashed: (error as Error).stack ?? String(error) },
    )
  }
}

if (process.argv[2] === marker && process.send !== undefined) {
  process.on("message", (job: AnyJob) => void serve(job))
  process.on("disconnect", () => process.exit())
}

const engineFlags = [
  // A run makes much short-lived garbage, and a large network needs more than Node's default heap.
  "--max-semi-space-size=64",
  `--max-old-space-size=${Math.floor(totalmem() / 2 ** 20)}`,
  // V8 would let a large heap grow to four times what is live. The floor spares small runs the extra collections.
  "--heap-growing-percent=60",
  "--initial-old-space-size=512",
  // Time is spread over a thousand functions, so compiling each deeply costs more than it saves.
  "--max-inlined-bytecode-size-cumulative=200",
]

/** A program that was given as text would run again in each process, in place of this file. */
const textFlag = /^(-e|-p|-pe|--eval|--print|--input-type)(=|$)/
const inheritedFlags = process.execArgv.some((flag) => textFlag.test(flag)) ? [] : process.execArgv

export class Worker {
  readonly #child: ChildProcess

  /** `hasSpareCore` says whether V8's helper threads would have a core to run on. */
  constructor(hasSpareCore: boolean) {
    this.#child = fork(fileURLToPath(import.meta.url), [marker], {
      execArgv: [...engineFlags, ...(hasSpareCore ? [] : ["--single-threaded"]), ...inheritedFlags],
      // What a workload prints must not get into the results.
      stdio: ["ignore", 2, 2, "ipc"],
    })
  }

  /** One at a time. */
  do<J extends AnyJob>(job: J, onSimpler: (scenario: Scenario) => void = () => {}): Promise<ResultOf<J>> {
    const child = this.#child
    return new Promise<ResultOf<J>>((resolve, reject) => {
      const lose = (cause: unknown) => reject(new Error(`A process of the simulator ended: ${String(cause)}`))
      child.on("error", lose).on("exit", (status, signal) => lose(signal ?? `status ${status}`))
      child.on("message", (reply: Reply) => {
        if ("simpler" in reply) onSimpler(reply.simpler)
        else if ("done" in reply) resolve(reply.done as ResultOf<J>)
        else
          reject("refused" in reply ? new InvalidInput({ message: reply.refused }) : new Error(reply.crashed))
      })
      child.send(job)
    }).finally(() => {
      for (const event of ["error", "exit", "message"]) child.removeAllListeners(event)
    })
  }

  stop(): void {
    this.#child.kill("SIGKILL")
  }
}
