/** The page about a study: charts of propagation and traffic with their spread, and the figures behind them. */
import { byteSize } from "../../src/api/quantities.ts"
import type { Parameter } from "../lab/conditions.ts"
import type { Point, Study } from "../lab/results.ts"
import { percentilesOf } from "../propagation.ts"
import { trafficKinds } from "../world/frames.ts"
import { type Axis, chartPicture, colourCount, type Mark, sizeAxis, timeAxis } from "./chart.ts"
import { type Markup, markup } from "./markup.ts"
import { pageOf } from "./shell.ts"
import {
  conditionsOf,
  delayOf,
  extentOf,
  settingOf,
  sweptIn,
  tableOf,
  valueOf,
  violationsOf,
} from "./study-words.ts"
import { spanOf } from "./words.ts"

const groupsOf = (
  points: readonly Point[],
  names: readonly Parameter[],
): [label: string, points: Point[]][] => {
  const groups = new Map<string, Point[]>()
  for (const point of points) {
    const label = settingOf(point, names)
    if (groups.get(label)?.push(point) === undefined) groups.set(label, [point])
  }
  return [...groups]
}

/** The first swept number runs along the bottom, the next parameter has a line for each value, and the rest a panel. */
const chartsOf = (
  study: Study,
  title: string,
  axis: Axis,
  markOf: (point: Point) => Mark,
  note: string,
): Markup => {
  const swept = sweptIn(study)
  const along = swept.find((name) => name !== "topology") ?? swept[0]
  const others = swept.filter((name) => name !== along)
  const [byLine, byPanel] = [others.slice(0, 1), others.slice(1)]
  const panels = groupsOf(study.points, byPanel).map(([label, points]) => {
    const lines = groupsOf(points, byLine).map(([, line]) => line)
    const xLabels = lines[0]?.map((point) => (along ? valueOf(point[along]) : "")) ?? []
    const series = lines.map((line) => line.map(markOf))
    const picture = chartPicture({ title: `${title} ${label}`, xName: along ?? "", xLabels, axis, series })
    return markup`<figure>${label && markup`<figcaption>${label}</figcaption>`}${picture}</figure>`
  })
  const keys = groupsOf(study.points, byLine).map(
    ([label], place) =>
      label &&
      markup`<li><svg viewBox="0 0 14 14" aria-hidden="true"><g class="series c${place % colourCount}"><circle cx="7" cy="7" r="5"/></g></svg>${label}</li>`,
  )
  return markup`<section class="${panels.length > 1 && "wide"}"><h2>${title}</h2><div class="panels">${panels}</div><ul>${keys}<li class="note">${note}</li></ul></section>`
}

const propagationCharts = (study: Study): Markup => {
  const range = percentilesOf(study.points.flatMap(({ propagationMs: { p10, p99 } }) => [p10, p99]))
  const markOf = (point: Point): Mark => {
    const { p10, p50, p90, p99 } = point.propagationMs
    const words = Object.entries({ p10, p50, p90, p99 }).map(
      ([rank, ms]) => `${rank} ${delayOf(study, point, ms)}`,
    )
    return { low: p10, middle: p50, high: p90, tail: p99, title: words.join(", ") }
  }
  const axis = timeAxis(range.min, range.max, (tickMs) => spanOf(tickMs).replace(".0", ""))
  const note = "The dot is the median, the bar runs from p10 to p90, and the ring is p99."
  return chartsOf(study, "Time until a seed holds a write", axis, markOf, note)
}

const trafficCharts = (study: Study): Markup => {
  const { max: mostBytes } = percentilesOf(study.points.map(({ runs }) => runs.bytes.max))
  const markOf = ({
    bytes,
    runs: {
      bytes: { min, max },
    },
  }: Point): Mark => ({
    low: min,
    middle: bytes,
    high: max,
    title: `${byteSize(bytes)}, from ${byteSize(min)} to ${byteSize(max)}`,
  })
  const axis = sizeAxis(mostBytes, (tick) => byteSize(tick).replace(".0", ""))
  return chartsOf(study, "Traffic of a run", axis, markOf, "The dot is the mean, and the bar spans all runs.")
}

const tableSection = (
  title: string,
  note: string,
  headings: readonly string[],
  rows: readonly string[][],
): Markup =>
  markup`<section class="wide"><h2>${title}</h2><div class="scroll" tabindex="0"><table class="figures"><tr>${headings.map((heading) => markup`<th>${heading}</th>`)}</tr>
${rows.map((row) => markup`<tr>${row.map((cell) => markup`<td>${cell}</td>`)}</tr>\n`)}</table></div><p class="note">${note}</p></section>`

const breakdownOf = (study: Study): Markup => {
  const swept = sweptIn(study)
  const kinds = trafficKinds.filter((kind) =>
    study.points.some(({ traffic }) => traffic.byKind[kind].bytes > 0),
  )
  const rows = study.points.map((point) => {
    const { byKind, byNode } = point.traffic
    const { min, p50, max } = percentilesOf(Object.values(byNode).map(({ sentBytes }) => sentBytes))
    const sizes = [...kinds.map((kind) => byKind[kind].bytes), min, p50, max]
    return [...swept.map((name) => valueOf(point[name])), ...sizes.map(byteSize)]
  })
  const headings = [...swept, ...kinds, "Quietest node", "Median node", "Busiest node"]
  return tableSection("Traffic by kind and by node", "Bytes sent in a run, on average.", headings, rows)
}

/** One self-contained page. It has no script. */
export const studyReport = (study: Study): string => {
  const [title, violations, { headings, rows }] = [
    `A study of ${extentOf(study)}`,
    violationsOf(study),
    tableOf(study),
  ]
  const note =
    "A write that a seed did not get in time is missing, and counts for as long as it was waited for."
  return pageOf(
    title,
    markup`<main class="study ${violations.length > 0 ? "failed" : "passed"}">
<header><h1>${title}</h1><p>${conditionsOf(study)}</p>${violations.map((text) => markup`<p>${text}</p>`)}</header>
${propagationCharts(study)}${trafficCharts(study)}
${tableSection("Figures", note, headings, rows)}${breakdownOf(study)}
</main>`,
  )
}
