/**
 * Myers's search for the fewest changed lines ("An O(ND) Difference Algorithm and Its Variations", 1986), in linear
 * space. Ties fall as they do in `git diff`.
 */
import type { Steps } from "../git/steps.ts"
import type { Region, Side } from "./lines.ts"

/** A search that has not met its other half after this many edits settles for its best path, which keeps time linear. */
const editsPerSearchMax = 256
const workPerStep = 500_000
const neighboursSeenMax = 100

const [absent, rare, common] = [0, 1, 2]

/** The same, less the equal lines at its start and its end. */
const trimmed = (old: ArrayLike<number>, next: ArrayLike<number>, region: Region): Region => {
  let { oldStart, oldEnd, newStart, newEnd } = region
  for (; oldStart < oldEnd && newStart < newEnd && old[oldStart] === next[newStart]; oldStart++) newStart++
  for (; oldStart < oldEnd && newStart < newEnd && old[oldEnd - 1] === next[newEnd - 1]; oldEnd--) newEnd--
  return { oldStart, oldEnd, newStart, newEnd }
}

/** Whether a common line, such as a blank one, lies among new ones, where a match would only cut a rewrite in two. */
const isStranded = (kinds: Uint8Array, index: number): boolean => {
  let [absentCount, commonCount] = [0, 2]
  for (const direction of [-1, 1]) {
    const before = absentCount
    for (let distance = 1; distance <= neighboursSeenMax; distance++) {
      const kind = kinds[index + direction * distance] ?? rare
      if (kind === rare) break
      if (kind === absent) absentCount++
      else commonCount++
    }
    if (absentCount === before) return false
  }
  return absentCount > 3 * commonCount
}

/** The lines that are worth a search. The others are marked as changed. */
const candidatesOf = (side: Side, other: Side, start: number, end: number): number[] => {
  const counts = new Int32Array(side.lines.count + other.lines.count)
  for (const number of other.numbers) counts[number] = (counts[number] as number) + 1
  const roughRoot = 2 ** Math.ceil((32 - Math.clz32(side.lines.count)) / 2)
  const kinds = Uint8Array.from(side.numbers.subarray(start, end), (number) => {
    const count = counts[number] as number
    return count === 0 ? absent : count < roughRoot ? rare : common
  })
  const candidates: number[] = []
  kinds.forEach((kind, index) => {
    if (kind === rare || (kind === common && !isStranded(kinds, index))) candidates.push(start + index)
    else side.changed[start + index] = 1
  })
  return candidates
}

/** For each diagonal of a region, how far a path from one corner has come along the old file. */
class Front {
  private readonly reach = new Int32Array(2 * editsPerSearchMax + 5)
  private readonly origin: number
  low: number
  high: number

  constructor(diagonal: number, start: number) {
    this.origin = diagonal - editsPerSearchMax - 2
    this.low = this.high = diagonal
    this.set(diagonal, start)
  }

  at(diagonal: number): number {
    return this.reach[diagonal - this.origin] as number
  }

  set(diagonal: number, reach: number): void {
    this.reach[diagonal - this.origin] = reach
  }

  has(diagonal: number): boolean {
    return diagonal >= this.low && diagonal <= this.high && (diagonal - this.low) % 2 === 0
  }

  /** Allows one more edit. `never` is a reach that no path would take. */
  widen({ oldStart, oldEnd, newStart, newEnd }: Region, never: number): void {
    if (this.low > oldStart - newEnd) this.set(--this.low - 1, never)
    else this.low++
    if (this.high < oldEnd - newStart) this.set(++this.high + 1, never)
    else this.high--
  }
}

/** A point that a shortest path through the region passes, and the edits that were tried to find it. */
const middleOf = (old: readonly number[], next: readonly number[], region: Region) => {
  const { oldStart, oldEnd, newStart, newEnd } = region
  const [forward, backward] = [new Front(oldStart - newStart, oldStart), new Front(oldEnd - newEnd, oldEnd)]
  let best = { x: oldStart + 1, y: newStart }
  for (let edits = 1; edits <= editsPerSearchMax; edits++) {
    forward.widen(region, -1)
    for (let diagonal = forward.high; diagonal >= forward.low; diagonal -= 2) {
      let x = Math.max(forward.at(diagonal - 1) + 1, forward.at(diagonal + 1))
      while (x < oldEnd && x - diagonal < newEnd && old[x] === next[x - diagonal]) x++
      forward.set(diagonal, x)
      const y = x - diagonal
      if (backward.has(diagonal) && backward.at(diagonal) <= x) return { x, y, edits }
      if (x <= oldEnd && y <= newEnd && x + y > best.x + best.y) best = { x, y }
    }
    backward.widen(region, 2 ** 31 - 1)
    for (let diagonal = backward.high; diagonal >= backward.low; diagonal -= 2) {
      let x = Math.min(backward.at(diagonal - 1), backward.at(diagonal + 1) - 1)
      while (x > oldStart && x - diagonal > newStart && old[x - 1] === next[x - diagonal - 1]) x--
      backward.set(diagonal, x)
      if (forward.has(diagonal) && x <= forward.at(diagonal)) return { x, y: x - diagonal, edits }
    }
  }
  return { ...best, edits: editsPerSearchMax }
}

export function* markByMyers(old: Side, next: Side): Steps<void> {
  const whole = { oldStart: 0, oldEnd: old.lines.count, newStart: 0, newEnd: next.lines.count }
  const differing = trimmed(old.numbers, next.numbers, whole)
  const oldLines = candidatesOf(old, next, differing.oldStart, differing.oldEnd)
  if (oldLines.length > workPerStep / neighboursSeenMax) yield
  const newLines = candidatesOf(next, old, differing.newStart, differing.newEnd)
  const oldNumbers = oldLines.map((line) => old.numbers[line] as number)
  const newNumbers = newLines.map((line) => next.numbers[line] as number)

  const pending = [{ oldStart: 0, oldEnd: oldLines.length, newStart: 0, newEnd: newLines.length }]
  for (let work = 0, taken; (taken = pending.pop());) {
    const region = trimmed(oldNumbers, newNumbers, taken)
    if (region.oldStart === region.oldEnd || region.newStart === region.newEnd) {
      for (const line of oldLines.slice(region.oldStart, region.oldEnd)) old.changed[line] = 1
      for (const line of newLines.slice(region.newStart, region.newEnd)) next.changed[line] = 1
      continue
    }
    const { x, y, edits } = middleOf(oldNumbers, newNumbers, region)
    pending.push({ ...region, oldEnd: x, newEnd: y }, { ...region, oldStart: x, newStart: y })
    // At worst, each edit follows a run of equal lines to the end of the region.
    work += edits * Math.max(editsPerSearchMax, region.oldEnd - region.oldStart)
    if (work < workPerStep) continue
    work = 0
    yield
  }
}
