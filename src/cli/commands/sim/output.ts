/** How a campaign and a study tell of their progress and their results. */
import { writeFileSync } from "node:fs"
import { grouped, spanOf } from "../../../../simulations/campaign/index.ts"
import { InvalidInput } from "../../../core/errors.ts"
import { describeError } from "../../../node/files.ts"
import { isTerminal, print, tell } from "../../terminal/output.ts"

const progressIntervalMs = 30_000

export const save = (path: string, text: string): void => {
  try {
    writeFileSync(path, text)
  } catch (error) {
    throw new InvalidInput({ message: `Could not write ${path}: ${describeError(error)}.` })
  }
}

/** Takes the line of progress away first. */
export const say = (lines: string | string[]): void => {
  if (isTerminal(1) && isTerminal(2)) process.stderr.write("\r\x1b[K")
  print(lines)
}

export class Progress {
  status = "Simulating"
  readonly #startMs = performance.now()
  #toldAtMs = this.#startMs

  get elapsedMs(): number {
    return performance.now() - this.#startMs
  }

  /** Where no terminal shows the status, it is printed now and then. */
  advance(count: number, total: number, ...remarks: string[]): void {
    const left = `about ${spanOf((this.elapsedMs / count) * (total - count))} left`
    this.status = [`${grouped(count)} of ${grouped(total)} runs`, ...remarks, left].join(", ")
    if (isTerminal(2) || performance.now() < this.#toldAtMs + progressIntervalMs) return
    this.#toldAtMs = performance.now()
    tell(this.status)
  }
}
