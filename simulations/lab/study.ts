/** Runs a study, in this process or in several. The result is the same. */
import { availableParallelism } from "node:os"
import { setImmediate } from "node:timers/promises"
import * as Schema from "effect/Schema"
import { Aborted, InvalidInput } from "../../src/core/errors.ts"
import { inOrder } from "../campaign/campaign.ts"
import { type TrialJob, Worker } from "../campaign/worker.ts"
import type { Conditions } from "./conditions.ts"
import { decoded, designOf, pointsOf, type Sweep } from "./design.ts"
import { type Measurements, type Study, studyOf, type Trial } from "./results.ts"
import { runTrial } from "./trial.ts"

export interface StudyOptions {
  /** What stays the same at every point. */
  readonly conditions?: Partial<Conditions>
  readonly sweep?: Sweep
  /** The first seed, and how many each point is run with. Both are 1 by default. */
  readonly seed?: number
  readonly runs?: number
  /** How many processes to start. By default the runs take place in this one. */
  readonly jobs?: number
  /** Receives each run, in order, with how many the study has in all. */
  readonly onTrial?: (trial: Trial, total: number) => void
  readonly signal?: AbortSignal
}

const Positive = Schema.Natural.check(Schema.isGreaterThan(0))
const Extent = Schema.Struct({ seed: Schema.Natural, runs: Positive, jobs: Schema.UndefinedOr(Positive) })

async function* inThisProcess(
  count: number,
  jobAt: (index: number) => TrialJob,
): AsyncGenerator<Measurements> {
  for (let index = 0; index < count; index++) {
    const { conditions, seed } = jobAt(index)
    yield await runTrial(conditions, seed)
    // A run never waits for real time, so timers would not get a turn.
    await setImmediate()
  }
}

/** A broken law is among the `violations` of its point. It rejects with `InvalidInput` or `Aborted`. */
export const runStudy = async (options: StudyOptions = {}): Promise<Study> => {
  const { conditions = {}, sweep = {}, seed = 1, runs = 1, jobs, onTrial, signal, ...rest } = options
  const [unknown] = Object.keys(rest)
  if (unknown !== undefined)
    throw new InvalidInput({
      message: `Invalid study: there is no option named ${unknown}. Parameters go in \`conditions\` or \`sweep\`.`,
    })
  decoded(Extent, { seed, runs, jobs }, "Invalid study")
  const design = designOf(conditions, sweep, runs)
  const points = pointsOf(design)
  const total = runs * points.length
  const jobAt = (index: number): TrialJob => ({
    do: "trial",
    conditions: points[index % points.length] as Conditions,
    seed: seed + Math.floor(index / points.length),
  })
  const processCount = Math.min(total, jobs ?? 0)
  const workers = Array.from(
    { length: processCount },
    () => new Worker(processCount < availableParallelism()),
  )
  const stop = () => workers.forEach((worker) => worker.stop())
  signal?.addEventListener("abort", stop)
  const trials: Trial[] = []
  try {
    signal?.throwIfAborted()
    for await (const measured of workers.length > 0
      ? inOrder(workers, total, jobAt)
      : inThisProcess(total, jobAt)) {
      signal?.throwIfAborted()
      const trial = { point: trials.length % points.length, ...measured }
      trials.push(trial)
      onTrial?.(trial, total)
    }
  } catch (error) {
    throw signal?.aborted ? new Aborted({ message: "The study was aborted." }) : error
  } finally {
    signal?.removeEventListener("abort", stop)
    stop()
  }
  return studyOf(design, trials)
}
