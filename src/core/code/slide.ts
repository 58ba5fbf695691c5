/**
 * Where a run of changed lines begins as the line after it does, the run could lie a line lower and mean the same. This
 * puts each run where Git would: joined to its neighbours, opposite a change in the other file, or else lowest.
 */
import type { Steps } from "../git/steps.ts"
import type { Side } from "./lines.ts"

const runsPerStep = 4096

/** The changed lines between two unchanged ones, which may be none. Both files have as many runs. */
class Run {
  start = 0
  end = 0
  private readonly side: Side

  constructor(side: Side) {
    this.side = side
    this.grow()
  }

  get size(): number {
    return this.end - this.start
  }

  toNext(): boolean {
    if (this.end === this.side.lines.count) return false
    this.start = ++this.end
    return this.grow()
  }

  toPrevious(): boolean {
    this.end = --this.start
    return this.grow()
  }

  slideUp(): boolean {
    const { numbers, changed } = this.side
    if (numbers[this.start - 1] !== numbers[this.end - 1]) return false
    changed[--this.start] = 1
    changed[--this.end] = 0
    return this.grow()
  }

  slideDown(): boolean {
    const { numbers, changed } = this.side
    if (numbers[this.start] !== numbers[this.end]) return false
    changed[this.start++] = 0
    changed[this.end++] = 1
    return this.grow()
  }

  private grow(): true {
    while (this.side.changed[this.start - 1]) this.start--
    while (this.side.changed[this.end]) this.end++
    return true
  }
}

/** Chooses where a run of `size` lines ends, between two places. */
export type Placement = (side: Side, size: number, highestEnd: number, lowestEnd: number) => number

function* slideIn(side: Side, other: Side, place: Placement): Steps<void> {
  const [run, opposite] = [new Run(side), new Run(other)]
  let count = 0
  do {
    if (run.size === 0) continue
    let [size, highestEnd, facingEnd]: [number, number, number | undefined] = [0, 0, undefined]
    while (size !== run.size) {
      size = run.size
      while (run.slideUp()) opposite.toPrevious()
      ;[highestEnd, facingEnd] = [run.end, undefined]
      do if (opposite.size > 0) facingEnd = run.end
      while (run.slideDown() && opposite.toNext())
    }
    const end = facingEnd ?? (highestEnd === run.end ? run.end : place(side, size, highestEnd, run.end))
    while (run.end > end && run.slideUp()) opposite.toPrevious()
    if (++count % runsPerStep === 0) yield
  } while (run.toNext() && opposite.toNext())
}

const lowest: Placement = (_side, _size, _highestEnd, lowestEnd) => lowestEnd

export function* slideRuns(old: Side, next: Side, place: Placement = lowest): Steps<void> {
  yield* slideIn(old, next, place)
  yield* slideIn(next, old, place)
}
