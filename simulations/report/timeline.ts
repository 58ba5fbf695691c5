/** A lane for each node with its writes, partitions and crashes, and under them the curve of convergence. */
import type { Outcome } from "../outcome.ts"
import type { Moment } from "../world/record.ts"
import { type Markup, markup } from "./markup.ts"
import { instantOf } from "./words.ts"

const [left, right, top, laneHeight, curveHeight] = [56, 850, 26, 22, 80]
export const lanesMax = 24
/** A phase is as wide as what happens in it, but no narrower than this many moments. */
const phaseWeightMin = 12
const labelWidthMin = 100

/** In seconds, since in minutes the last phases would all have one label. */
const tickOf = (atMs: number): string => `${(atMs / 1000).toFixed(1)} s`

type Scale = (atMs: number) => number

/** Steps take seconds and healing can take half an hour, so each phase has a scale of its own. */
const scaleOf = ({ story, virtualMs }: Outcome): { x: Scale; bounds: number[] } => {
  const phases = story.filter(({ kind }) => kind === "phase").map(({ atMs }) => atMs)
  const bounds = [...new Set([0, ...phases, Math.max(1, virtualMs)])]
  const counts = bounds
    .slice(1)
    .map(
      (end, index) =>
        story.filter(({ atMs, kind }) => kind !== "up" && atMs >= (bounds[index] ?? 0) && atMs < end).length,
    )
  const weights = counts.map((count) => Math.max(count, phaseWeightMin, Math.max(...counts) / 4))
  const total = weights.reduce((sum, weight) => sum + weight, 0)
  const x: Scale = (atMs) =>
    weights.reduce((position, weight, index) => {
      const [start = 0, end = 1] = bounds.slice(index)
      return (
        position +
        (((right - left) * weight) / total) * Math.min(1, Math.max(0, (atMs - start) / (end - start)))
      )
    }, left)
  return { x, bounds }
}

/** In a large network, those to which most happened. */
const lanesOf = ({ network, story }: Outcome): string[] => {
  const interest = new Map(network.map(({ name }) => [name, 0]))
  for (const { kind, nodes } of story)
    for (const name of nodes)
      interest.set(name, (interest.get(name) ?? 0) + (kind === "violation" ? 1e6 : 1 / nodes.length))
  const chosen = new Map([...interest].sort(([, a], [, b]) => b - a).slice(0, lanesMax))
  return [...interest.keys()].filter((name) => chosen.has(name))
}

const laneOf = ({ story, virtualMs }: Outcome, name: string, y: number, x: Scale): Markup => {
  const healings = story.filter(({ text }) => text === "all faults end")
  const own = story.filter(({ nodes }) => nodes.includes(name))
  const title = ({ atMs, text }: Moment) => markup`<title>${instantOf(atMs)}: ${text}</title>`
  const bar = (moment: Moment, endMs: number, height: number) =>
    markup`<rect class="${moment.kind}" x="${x(moment.atMs)}" y="${y - height / 2}" width="${Math.max(2, x(endMs) - x(moment.atMs))}" height="${height}" rx="2">${title(moment)}</rect>`
  const marks = own.map((moment, index) => {
    const [at, later] = [x(moment.atMs), own.slice(index + 1)]
    switch (moment.kind) {
      case "split": {
        const mended = later.find(
          ({ kind, nodes }) => kind === "mended" && nodes.join() === moment.nodes.join(),
        )
        const healed = healings.find(({ atMs }) => atMs >= moment.atMs)
        return bar(moment, Math.min(mended?.atMs ?? virtualMs, healed?.atMs ?? virtualMs), laneHeight - 4)
      }
      case "down":
        return bar(moment, later.find(({ kind }) => kind === "up")?.atMs ?? virtualMs, 8)
      case "fault":
        return markup`<path class="fault" d="M${at} ${y - 6}l5 10h-10z">${title(moment)}</path>`
      case "violation":
        return markup`<path class="violation" d="M${at - 6} ${y - 6}l12 12m0-12l-12 12">${title(moment)}</path>`
      case "write":
      case "refused":
        return markup`<circle class="${moment.kind}" cx="${at}" cy="${y}" r="3.5">${title(moment)}</circle>`
      default:
        return false
    }
  })
  const startMs = own.find(({ kind }) => kind === "up")?.atMs ?? virtualMs
  return markup`<text x="${left - 8}" y="${y + 4}" text-anchor="end">${name.slice(0, 7)}</text><path class="life" d="M${x(startMs)} ${y}H${right}"/>${marks}`
}

const curveOf = ({ curve }: Outcome, x: Scale, y: number): Markup => {
  const floor = Math.min(
    0.9,
    Math.floor(10 * curve.reduce((least, [, share]) => Math.min(least, share), 1)) / 10,
  )
  const height = (share: number) => y + (curveHeight * (1 - share)) / (1 - floor)
  const [[startMs, first] = [0, 1]] = curve
  const steps = curve.map(([atMs, share]) => markup`H${x(atMs)}V${height(share)}`)
  const line = markup`M${x(startMs)} ${height(first)}${steps}H${right}`
  return markup`<text class="heading" x="${left}" y="${y - 9}">Share of namespaces that the nodes hold at their newest</text>
<path class="area" d="${line}V${y + curveHeight}H${x(startMs)}z"/><path class="curve" d="${line}"/>
${[1, floor].map((share) => markup`<text x="${left - 8}" y="${height(share) + 4}" text-anchor="end">${100 * share}%</text>`)}`
}

export const timelinePicture = (outcome: Outcome): Markup => {
  const [{ x, bounds }, lanes] = [scaleOf(outcome), lanesOf(outcome)]
  const curveTop = top + lanes.length * laneHeight + 32
  const bottom = curveTop + curveHeight
  const rules = bounds.map((atMs, index) => {
    const isLast = index === bounds.length - 1
    const hasRoom = isLast || x(bounds[index + 1] ?? 0) - x(atMs) >= labelWidthMin
    const label = outcome.story.findLast((moment) => moment.kind === "phase" && moment.atMs === atMs)?.text
    return markup`<path class="rule" d="M${x(atMs)} ${top - 6}V${bottom + 4}"/>${
      hasRoom &&
      markup`<g text-anchor="${isLast ? "end" : "start"}"><text x="${x(atMs)}" y="${top - 12}">${!isLast && (label ?? "set-up")}</text><text x="${x(atMs)}" y="${bottom + 18}">${tickOf(atMs)}</text></g>`
    }`
  })
  return markup`<svg viewBox="0 0 ${right + 10} ${bottom + 24}" role="img" aria-label="What happened to each node over time, and how the network converged">
${rules}${lanes.map((name, index) => laneOf(outcome, name, top + (index + 0.5) * laneHeight, x))}${curveOf(outcome, x, curveTop)}</svg>`
}
