/** What `rad conform` does once its flags are read. */
import { mkdirSync, writeFileSync } from "node:fs"
import { join } from "node:path"
import * as Effect from "effect/Effect"
import {
  checkConformance,
  type ConformanceFailure,
  type ConformanceOptions,
  type ConformanceProgress,
  type ConformanceReport,
  type ConformanceVector,
  conformanceVectors,
  programsIn,
} from "../../../../property-tests/conformance/index.ts"
import { InvalidInput, type SapwoodError } from "../../../core/errors.ts"
import { describeError } from "../../../node/files.ts"
import { promised } from "../../promised.ts"
import { done } from "../../terminal/output.ts"
import { animated, printAboveProgress } from "../../terminal/progress.ts"
import { dim, red } from "../../terminal/style.ts"
import { counted } from "../../terminal/words.ts"

export interface Request extends ConformanceOptions {
  readonly bin: string | undefined
  readonly vectors: string | undefined
  readonly json: boolean
}

/** Gives the files' paths. */
const writeVectors = (folder: string, prefix: string, vectors: Iterable<ConformanceVector>): string[] => {
  const counts = new Map<string, number>()
  return Array.from(vectors, (vector) => {
    const name = vector.name.toLowerCase().replaceAll("'", "").replaceAll(/\W+/g, "-")
    counts.set(name, (counts.get(name) ?? 0) + 1)
    const path = join(folder, `${prefix}${name}-${counts.get(name)}.json`)
    try {
      mkdirSync(folder, { recursive: true })
      writeFileSync(path, `${JSON.stringify(vector, null, 1)}\n`)
    } catch (error) {
      throw new InvalidInput({ message: `Could not write ${path}: ${describeError(error)}.` })
    }
    return path
  })
}

const quoted = (word: string): string =>
  /^[\w./-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`

const linesOf = ({ bin = "", seed = 1, runs = 1 }: Request, failure: ConformanceFailure): string[] => {
  const { name, message, story, departure, generated } = failure
  const flags = [
    `--bin ${quoted(bin)}`,
    generated && `--seed ${seed}`,
    generated && runs > 1 && `--runs ${runs}`,
    !name.startsWith("start:") && `--only ${quoted(name)}`,
  ]
  const details = [
    generated &&
      `${counted(generated.failing, "case")} failed in this way. ` +
        `This one ${generated.shrunkSteps < generated.steps ? `was shrunk from ${generated.steps} to` : "has"} ` +
        `${counted(generated.shrunkSteps, "step")}:`,
    ...story.map((line) => dim(`  ${line}`)),
    message,
    generated?.isCutShort && "The time for shrinking ran out. A longer --shrink may find a smaller case.",
    departure && `Heartwood does the same. See "${departure}" in Sapwood's docs/compatibility.md.`,
    `Try it again with: rad conform ${flags.filter(Boolean).join(" ")}`,
  ]
  return ["", `${red("✗")} ${name}`, ...details.flatMap((line) => (line ? `  ${line}` : [])), ""]
}

const verdictOf = ({ passed, failed, cases }: ConformanceReport, elapsedMs: number): string => {
  const figures = `(${counted(cases, "case")}, ${Math.round(elapsedMs / 1000)} s)`
  if (failed.length === 0) return done(`All ${counted(passed, "check")} passed ${figures}`)
  if (failed[0]?.name.startsWith("start:")) return `${red("✗")} No node answered, so nothing else was tried`
  const known = failed.filter(({ departure }) => departure !== undefined).length
  const shared = known > 0 ? `, ${known} of them as in Heartwood` : ""
  return `${red("✗")} ${counted(failed.length, "failure")}${shared}; ${counted(passed, "check")} passed ${figures}`
}

/** A failure sets the exit status to 1. */
export const runKit = (request: Request): Effect.Effect<void, SapwoodError> => {
  const { bin, vectors: folder, json } = request
  let status = "Starting a node"
  const onProgress = ({ name, cases, failed, done: count, total }: ConformanceProgress): void => {
    status = `${count} of ${total} checks`
    if (json) printAboveProgress(JSON.stringify({ name, cases, failures: failed.length }))
    else if (failed.length > 0) printAboveProgress(failed.flatMap((failure) => linesOf(request, failure)))
    else printAboveProgress(done(cases > 1 ? `${name} ${dim(`(${cases} cases)`)}` : name))
  }
  const work = async (signal: AbortSignal) => {
    const implementation = bin === undefined ? undefined : programsIn(bin)
    if (folder !== undefined) {
      const files = writeVectors(folder, "", conformanceVectors(request))
      printAboveProgress(
        json ? JSON.stringify({ files }) : done(`Wrote ${counted(files.length, "file")} to ${folder}`),
      )
    }
    if (implementation === undefined) return
    const startMs = performance.now()
    const report = await checkConformance(implementation, { ...request, signal, onProgress })
    if (folder !== undefined)
      writeVectors(
        folder,
        "failed-",
        report.failed.flatMap(({ vector }) => vector ?? []),
      )
    if (report.failed.length > 0) process.exitCode = 1
    const failed = report.failed.map(({ vector: _vector, ...failure }) => failure)
    printAboveProgress(
      json ? JSON.stringify({ ...report, failed }) : verdictOf(report, performance.now() - startMs),
    )
  }
  let running: Promise<void> | undefined
  // After Ctrl-C, the kit must have stopped its nodes before the process ends.
  return Effect.ensuring(
    animated(
      () => status,
      promised((signal) => (running = work(signal))),
    ),
    Effect.promise(() => Promise.allSettled([running])),
  )
}
