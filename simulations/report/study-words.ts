/** A study's figures as people read them, in a terminal and on a page. */
import { byteSize, counted } from "../../src/api/quantities.ts"
import { defaultConditions, type Parameter, parameters } from "../lab/conditions.ts"
import { labelOf } from "../lab/design.ts"
import type { Point, Study } from "../lab/results.ts"
import { grouped, spanOf } from "./words.ts"

export const sweptIn = ({ sweep }: Study): Parameter[] => Object.keys(sweep) as Parameter[]

export const valueOf = (value: string | number | null | undefined): string => String(value ?? "unlimited")

export const settingOf = (point: Point, names: readonly Parameter[]): string =>
  names.map((name) => `${name} ${valueOf(point[name])}`).join(", ")

export const extentOf = ({ points, seeds }: Study): string => {
  const [first = 0, last = 0] = [seeds[0], seeds.at(-1)]
  const range = last - first === seeds.length - 1 ? `seeds ${first} to ${last}` : `${seeds.length} seeds`
  return `${counted(points.length, "point")}, ${seeds.length === 1 ? `seed ${first}` : range}`
}

const alwaysTold: readonly Parameter[] = ["nodes", "topology", "latencyMs", "loss", "writes"]

/** The main conditions, and any other that is not the default. */
export const conditionsOf = ({ conditions }: Study): string =>
  parameters
    .flatMap((name) => {
      const value = conditions[name]
      const isTold = alwaysTold.includes(name) || value !== defaultConditions[name]
      const isIdle = name === "nodes" && typeof conditions.topology === "object"
      return value !== undefined && isTold && !isIdle ? [`${name} ${valueOf(labelOf(value))}`] : []
    })
    .join(", ")

/** A time that rests on a missing write is only a lower bound. */
export const delayOf = ({ conditions }: Study, point: Point, delayMs: number): string =>
  `${point.missing > 0 && delayMs === (point.timeoutMs ?? conditions.timeoutMs) ? "> " : ""}${spanOf(delayMs)}`

const busiestOf = ({ traffic }: Point): string => {
  const [[name, { sentBytes }] = ["", { sentBytes: 0 }]] = Object.entries(traffic.byNode).sort(
    ([, a], [, b]) => b.sentBytes - a.sentBytes,
  )
  return `${byteSize(sentBytes)} ${name}`
}

export const tableOf = (study: Study): { headings: string[]; rows: string[][] } => ({
  headings: [
    ...sweptIn(study),
    "p50",
    "p90",
    "p99",
    "Missing",
    "Messages",
    "Traffic",
    "Of it Git",
    "Most sent",
  ],
  rows: study.points.map((point) => [
    ...sweptIn(study).map((name) => valueOf(point[name])),
    ...(["p50", "p90", "p99"] as const).map((rank) => delayOf(study, point, point.propagationMs[rank])),
    grouped(point.missing),
    grouped(point.messages),
    byteSize(point.bytes),
    byteSize(point.traffic.byKind.git.bytes),
    busiestOf(point),
  ]),
})

export const violationsOf = (study: Study): string[] =>
  study.points.flatMap((point) => {
    const place = sweptIn(study).length > 0 ? ` at ${settingOf(point, sweptIn(study))}` : ""
    return point.violations.map(
      ({ seed, law, message }) => `Seed ${seed}${place} breaks the law ${law}: ${message}`,
    )
  })
