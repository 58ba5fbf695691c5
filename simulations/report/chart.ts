/** A figure over the values of a parameter, with its spread: a line for each series, and a bar at each point. */
import { type Markup, markup } from "./markup.ts"

export interface Mark {
  readonly low: number
  readonly middle: number
  readonly high: number
  /** A value far out, which is drawn as a ring. */
  readonly tail?: number
  readonly title: string
}

export interface Axis {
  readonly ticks: readonly number[]
  /** From 0 at the bottom to 1 at the top. */
  readonly heightOf: (value: number) => number
  readonly labelOf: (value: number) => string
}

export interface Chart {
  readonly title: string
  readonly xName: string
  readonly xLabels: readonly string[]
  readonly axis: Axis
  /** Each has a mark for each label. */
  readonly series: readonly (readonly Mark[])[]
}

const [left, right, top, bottom] = [58, 372, 10, 200]
export const colourCount = 6

const timeTicksMs = [
  1, 3, 10, 30, 100, 300, 1000, 3000, 10_000, 30_000, 120_000, 600_000, 3_600_000, 86_400_000,
]

/** Delays span several powers of ten, so the scale is logarithmic. */
export const timeAxis = (leastMs: number, mostMs: number, labelOf: Axis["labelOf"]): Axis => {
  const from = timeTicksMs.findLast((tick) => tick <= leastMs) ?? 1
  const to = timeTicksMs.find((tick) => tick >= mostMs && tick > from) ?? Math.max(mostMs, 2 * from)
  return {
    ticks: timeTicksMs.filter((tick) => tick >= from && tick <= to),
    heightOf: (value) => Math.log(Math.max(value, from) / from) / Math.log(to / from),
    labelOf,
  }
}

export const sizeAxis = (mostBytes: number, labelOf: Axis["labelOf"]): Axis => {
  const step = 2 ** Math.max(0, Math.ceil(Math.log2(mostBytes / 6)))
  const count = Math.max(1, Math.ceil(mostBytes / step))
  return {
    ticks: Array.from({ length: count + 1 }, (_, index) => index * step),
    heightOf: (value) => value / (count * step),
    labelOf,
  }
}

export const chartPicture = ({ title, xName, xLabels, axis, series }: Chart): Markup => {
  const slot = (right - left) / xLabels.length
  const xOf = (index: number) => left + slot * (index + 0.5)
  const yOf = (value: number) => bottom - (bottom - top) * axis.heightOf(value)
  // Series stand a little apart, so that their bars do not hide each other.
  const apart = Math.min(9, (0.7 * slot) / series.length)
  const lines = series.map((marks, place) => {
    const at = (index: number) => xOf(index) + apart * (place - (series.length - 1) / 2)
    const path = marks.map(
      ({ middle }, index) => markup`${index === 0 ? "M" : "L"}${at(index)} ${yOf(middle)}`,
    )
    const points = marks.map(
      ({ low, middle, high, tail, title: words }, index) =>
        markup`<g><title>${words}</title><path class="spread" d="M${at(index)} ${yOf(low)}V${yOf(high)}"/><circle cx="${at(index)}" cy="${yOf(middle)}" r="3.5"/>${
          tail !== undefined && markup`<circle class="tail" cx="${at(index)}" cy="${yOf(tail)}" r="2.5"/>`
        }</g>`,
    )
    return markup`<g class="series c${place % colourCount}"><path d="${path}" stroke-dasharray="${place >= colourCount && "4 3"}"/>${points}</g>`
  })
  const labelEvery = Math.ceil(xLabels.length / 7)
  return markup`<svg viewBox="0 0 ${right + 4} ${bottom + 36}" role="img" aria-label="${title}">
${axis.ticks.map((tick) => markup`<path class="grid" d="M${left} ${yOf(tick)}H${right}"/><text x="${left - 6}" y="${yOf(tick) + 4}" text-anchor="end">${axis.labelOf(tick)}</text>`)}
${xLabels.map((label, index) => index % labelEvery === 0 && markup`<text x="${xOf(index)}" y="${bottom + 16}" text-anchor="middle">${label}</text>`)}
<text class="heading" x="${(left + right) / 2}" y="${bottom + 32}" text-anchor="middle">${xName}</text>${lines}</svg>`
}
