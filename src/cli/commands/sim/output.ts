/** The files and the progress of a campaign or a study. */
import { accessSync, constants, existsSync, statSync, writeFileSync } from "node:fs"
import { dirname } from "node:path"
import { grouped, spanOf } from "../../../../simulations/campaign/index.ts"
import { InvalidInput } from "../../../core/errors.ts"
import { describeError } from "../../../node/files.ts"
import { isTerminal, tell } from "../../terminal/output.ts"

const progressIntervalMs = 30_000

const writing = (path: string, write: () => void): void => {
  try {
    write()
  } catch (error) {
    throw new InvalidInput({ message: `Could not write ${path}: ${describeError(error)}.` })
  }
}

export const save = (path: string, text: string): void => writing(path, () => writeFileSync(path, text))

/** Hours of runs must not end in a folder that does not exist. It leaves each file as it is. */
export const checkCanSave = (...paths: (string | undefined)[]): void => {
  for (const path of paths.filter((given) => given !== undefined))
    writing(path, () => {
      if (statSync(path, { throwIfNoEntry: false })?.isDirectory()) throw new Error("it is a folder")
      accessSync(existsSync(path) ? path : dirname(path), constants.W_OK)
    })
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
