/** What `rad sim` does for a study, once its flags are read. */
import { availableParallelism } from "node:os"
import * as Effect from "effect/Effect"
import {
  conditionsOf,
  extentOf,
  lastLineOf,
  parseStudy,
  parseTopology,
  tableOf,
  violationsOf,
} from "../../../../simulations/campaign/index.ts"
import { mergeStudies, runStudy, type Study, studyCsv, studyReport } from "../../../../simulations/index.ts"
import type { SapwoodError } from "../../../core/errors.ts"
import { limits } from "../../../core/limits.ts"
import { readInput } from "../../environment.ts"
import { promised } from "../../promised.ts"
import { done } from "../../terminal/output.ts"
import { animated, printAboveProgress } from "../../terminal/progress.ts"
import { dim, red } from "../../terminal/style.ts"
import { table } from "../../terminal/table.ts"
import { type Assignment, isFileName } from "./assignment.ts"
import { checkCanSave, Progress, save } from "./output.ts"

export interface StudyRequest {
  readonly seed: number
  readonly runs: number
  /** Each has one value. */
  readonly set: readonly Assignment[]
  readonly sweep: readonly Assignment[]
  readonly merge: readonly string[]
  readonly report: string | undefined
  readonly csv: string | undefined
  readonly jobs: number | undefined
  readonly json: boolean
}

const parsedFile = <A>(path: string, sizeMaxBytes: number, parse: (text: string, file: string) => A) =>
  Effect.flatMap(readInput(path, sizeMaxBytes), (text) => promised(async () => parse(text, path)))

/** With each topology's file read in. The study checks the names and the values. */
const entriesOf = (assignments: readonly Assignment[]) =>
  Effect.forEach(assignments, ({ name, values }) =>
    Effect.forEach(values, (value): Effect.Effect<unknown, SapwoodError> =>
      name === "topology" && isFileName(value)
        ? parsedFile(value, limits.scenarioSizeMaxBytes, parseTopology)
        : Effect.succeed(value),
    ).pipe(Effect.map((read) => [name, read] as const)),
  )

const run = Effect.fnUntraced(function* (request: StudyRequest): Effect.fn.Return<Study, SapwoodError> {
  const { seed, runs, json, jobs = availableParallelism() } = request
  const fixed = Object.fromEntries((yield* entriesOf(request.set)).map(([name, [value]]) => [name, value]))
  const sweep = Object.fromEntries(yield* entriesOf(request.sweep))
  const progress = new Progress()
  let count = 0
  const work = promised((signal) =>
    runStudy({
      conditions: fixed,
      sweep,
      seed,
      runs,
      jobs,
      signal,
      onTrial: (trial, total) => {
        if (json) printAboveProgress(JSON.stringify(trial))
        progress.advance(++count, total)
      },
    }),
  )
  return yield* animated(() => progress.status, work)
})

const merge = Effect.fnUntraced(function* (request: StudyRequest): Effect.fn.Return<Study, SapwoodError> {
  const parts = yield* Effect.forEach(request.merge, (path) =>
    parsedFile(path, limits.studyResultsSizeMaxBytes, parseStudy),
  )
  const study = yield* promised(async () => mergeStudies(parts))
  if (request.json) for (const trial of study.trials) printAboveProgress(JSON.stringify(trial))
  return study
})

const linesOf = (study: Study): string[] => {
  const [{ headings, rows }, violations] = [tableOf(study), violationsOf(study)]
  const title = `${extentOf(study)}: ${conditionsOf(study)}`
  return [
    violations.length === 0 ? done(title) : title,
    ...table(headings, rows),
    dim(
      "Percentiles are of the time until a seed holds a write. Messages and bytes are means over the runs.",
    ),
    ...violations.map((text) => `${red("✗")} ${text}`),
  ]
}

/** A broken law sets the exit status to 1. A missing write does not: it is a result. */
export const conductStudy = Effect.fnUntraced(function* (
  request: StudyRequest,
): Effect.fn.Return<void, SapwoodError> {
  yield* promised(async () => checkCanSave(request.csv, request.report))
  const study = yield* request.merge.length > 0 ? merge(request) : run(request)
  if (study.points.some(({ violations }) => violations.length > 0)) process.exitCode = 1
  printAboveProgress(request.json ? lastLineOf(study) : linesOf(study))
  yield* promised(async () => {
    if (request.csv !== undefined) save(request.csv, studyCsv(study))
    if (request.report !== undefined) save(request.report, studyReport(study))
  })
})
