import { trafficKinds } from "../world/frames.ts"
import type { Parameter } from "./conditions.ts"
import type { Point, Study } from "./results.ts"

const prefixed = (prefix: string, fields: object): [string, unknown][] =>
  Object.entries(fields).map(([name, value]) => [`${prefix}.${name}`, value])

const cellsOf = ({ sweep, seeds }: Study, point: Point): [heading: string, value: unknown][] => [
  ...(Object.keys(sweep) as Parameter[]).map((name): [string, unknown] => [name, point[name] ?? "unlimited"]),
  ["seeds", seeds.length],
  ...prefixed("propagationMs", point.propagationMs),
  ...prefixed("everywhereMs", point.everywhereMs),
  ...(["deliveries", "missing", "messages", "bytes", "amplification", "durationMs"] as const).map(
    (name): [string, unknown] => [name, point[name]],
  ),
  ...trafficKinds.map((kind): [string, unknown] => [`bytes.${kind}`, point.traffic.byKind[kind].bytes]),
  ...prefixed("runs.medianMs", point.runs.medianMs),
  ...prefixed("runs.bytes", point.runs.bytes),
  ["violations", point.violations.length],
]

/** A row for each point. No cell needs quotes: the only text is the name of a topology. */
export const studyCsv = (study: Study): string => {
  const rows = study.points.map((point) => cellsOf(study, point))
  const lines = [
    rows[0]?.map(([heading]) => heading) ?? [],
    ...rows.map((row) => row.map(([, value]) => value)),
  ]
  return lines.map((cells) => `${cells.join(",")}\n`).join("")
}
