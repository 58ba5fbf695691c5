/** Samples, and the rows that compare them. */
import { cpus } from "node:os"
import { setTimeout as sleep } from "node:timers/promises"
import { passTurn } from "./turns.ts"

export interface Sample {
  readonly median: number
  readonly min: number
  readonly max: number
  readonly runs: number
}

export interface Row {
  readonly work: string
  readonly unit: "ms" | "KiB" | "MiB" | "per minute" | "times" | "events"
  readonly ours: Sample
  /** What it is measured against in the same run. */
  readonly against?: { readonly name: string; readonly sample: Sample }
  /** The same work by the release, in the same run. */
  readonly release?: Sample
}

export const sampleOf = (values: readonly number[]): Sample => {
  const sorted = values.toSorted((a, b) => a - b)
  const at = (index: number) => sorted[index] ?? NaN
  const middle = (sorted.length - 1) / 2
  return {
    median: (at(Math.floor(middle)) + at(Math.ceil(middle))) / 2,
    min: at(0),
    max: at(sorted.length - 1),
    runs: sorted.length,
  }
}

export const timed = async (work: () => Promise<unknown>): Promise<number> => {
  const start = performance.now()
  await work()
  return performance.now() - start
}

const [glanceMs, glancesMax, busyCoresMax] = [250, 240, 0.3]

const busyMs = (): number => cpus().reduce((sum, { times }) => sum + times.user + times.nice + times.sys, 0)

/** For work that can use every core. What an earlier turn left running would slow it, and not its rival alike. */
export const timedAlone = async (work: () => Promise<unknown>): Promise<number> => {
  for (let glances = 0; glances < glancesMax; glances++) {
    const before = busyMs()
    await sleep(glanceMs)
    if (busyMs() - before <= glanceMs * busyCoresMax) return timed(work)
  }
  throw new Error("Something else has kept this machine busy for a minute, so nothing can be timed.")
}

type Contender = (run: number) => Promise<number>
type SampleFor<C> = C extends Contender ? Sample : undefined

/**
 * Runs the contenders in turn, round after round, so that a change in the machine's load hits them alike.
 * One that is undefined is left out.
 */
export const inTurn = async <Contenders extends Record<string, Contender | undefined>>(
  runs: number,
  contenders: Contenders,
): Promise<{ [Name in keyof Contenders]: SampleFor<Contenders[Name]> }> => {
  const entries = Object.entries(contenders).flatMap(([name, once]) =>
    once ? [{ name, once, values: [] as number[] }] : [],
  )
  for (let run = 0; run < runs; run++) {
    await passTurn()
    for (const { once, values } of entries) values.push(await once(run))
  }
  return Object.fromEntries(entries.map(({ name, values }) => [name, sampleOf(values)])) as {
    [Name in keyof Contenders]: SampleFor<Contenders[Name]>
  }
}

export const alone = (work: string, ours: Sample, unit: Row["unit"] = "ms"): Row => ({ work, unit, ours })

export const compared = (
  work: string,
  ours: Sample,
  name: string,
  sample: Sample | undefined,
  unit: Row["unit"] = "ms",
): Row => ({
  ...alone(work, ours, unit),
  against: sample && { name, sample },
})

const rounded = (value: number): string => Number(value.toPrecision(3)).toLocaleString("en")

const shown = ({ median, min, max, runs }: Sample, unit: string): string =>
  `${rounded(median)} ${unit}${runs > 1 ? ` (${rounded(min)}–${rounded(max)})` : ""}`

const line = (cells: readonly string[]): string => `| ${cells.join(" | ")} |`

export const tableHead = (withRelease: boolean): string => {
  const titles = ["Work", "Sapwood", "Against", "Sapwood ÷ that", ...(withRelease ? ["÷ the release"] : [])]
  return `${line(titles)}\n${line(titles.map(() => "---"))}`
}

export const tableRow = ({ work, unit, ours, against, release }: Row, withRelease = false): string => {
  const ratioTo = (other: Sample | undefined) => (other ? rounded(ours.median / other.median) : "")
  return line([
    work,
    shown(ours, unit),
    against ? `${against.name}: ${shown(against.sample, unit)}` : "",
    ratioTo(against?.sample),
    ...(withRelease ? [ratioTo(release)] : []),
  ])
}
