/** Samples, and the rows that compare them. */
import { cpus } from "node:os"
import { setTimeout as sleep } from "node:timers/promises"

export interface Sample {
  readonly median: number
  readonly min: number
  readonly max: number
  readonly runs: number
}

export interface Row {
  readonly work: string
  readonly unit: "ms" | "MiB" | "per second" | "per minute" | "times" | "events"
  readonly ours: Sample
  /** What it is measured against in the same run. */
  readonly against?: { readonly name: string; readonly sample: Sample }
  /** Some rows are only there to be seen. */
  readonly target?: string
  /** The figure that the target is about. */
  readonly figure: number
  readonly isMet?: boolean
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

/** Runs the contenders in turn, round after round, so that a change in the machine's load hits them alike. */
export const inTurn = async <Name extends string>(
  runs: number,
  contenders: Record<Name, (run: number) => Promise<number>>,
): Promise<Record<Name, Sample>> => {
  const entries = Object.entries<(run: number) => Promise<number>>(contenders).map(([name, once]) => ({
    name,
    once,
    values: [] as number[],
  }))
  for (let run = 0; run < runs; run++) for (const { once, values } of entries) values.push(await once(run))
  return Object.fromEntries(entries.map(({ name, values }) => [name, sampleOf(values)])) as Record<
    Name,
    Sample
  >
}

export const fasterThanHeartwood = (work: string, ours: Sample, heartwood: Sample, times: number): Row => {
  const figure = heartwood.median / ours.median
  return {
    work,
    unit: "ms",
    ours,
    against: { name: "Heartwood", sample: heartwood },
    target: `≥ ${times}× as fast`,
    figure,
    isMet: figure >= times,
  }
}

export const within = (
  work: string,
  ours: Sample,
  name: string,
  sample: Sample,
  times: number,
  unit: Row["unit"] = "ms",
): Row => {
  const figure = ours.median / sample.median
  return {
    work,
    unit,
    ours,
    against: { name, sample },
    target: `≤ ${times}× as much`,
    figure,
    isMet: figure <= times,
  }
}

/** A comparison with no target. Its figure is how many times as long we take. */
export const beside = (work: string, ours: Sample, name: string, sample: Sample): Row => ({
  work,
  unit: "ms",
  ours,
  against: { name, sample },
  figure: ours.median / sample.median,
})

export const bounded = (
  work: string,
  ours: Sample,
  unit: Row["unit"],
  bound: { min: number } | { max: number },
): Row => {
  const isFloor = "min" in bound
  const figure = isFloor ? ours.median : ours.max
  return {
    work,
    unit,
    ours,
    target: isFloor ? `≥ ${bound.min}` : `≤ ${bound.max}`,
    figure,
    isMet: isFloor ? figure >= bound.min : figure <= bound.max,
  }
}

const rounded = (value: number): string => Number(value.toPrecision(3)).toLocaleString("en")

const shown = ({ median, min, max, runs }: Sample, unit: string): string =>
  `${rounded(median)} ${unit}${runs > 1 ? ` (${rounded(min)}–${rounded(max)})` : ""}`

export const tableHead =
  "| Work | Sapwood | Against | Result | Target | Met |\n| --- | --- | --- | --- | --- | --- |"

export const tableRow = ({ work, unit, ours, against, target, figure, isMet }: Row): string =>
  `| ${[
    work,
    shown(ours, unit),
    against ? `${against.name}: ${shown(against.sample, unit)}` : "",
    `${rounded(figure)}${against ? "×" : ""}${target === undefined ? " as long" : ""}`,
    target,
    isMet === undefined ? "" : isMet ? "yes" : "**no**",
  ].join(" | ")} |`
