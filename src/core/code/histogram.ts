/** The comparison that Git merges by: it keeps the longest run of the rarest shared lines, and repeats on each side. */
import type { Steps } from "../git/steps.ts"
import type { Region, Side } from "./lines.ts"

/** Git turns to another method where every shared line is more frequent than this. */
const occurrencesMax = 64
const workPerStep = 50_000
const workMax = 50_000_000

const placesIn = (numbers: Int32Array, start: number, end: number): Map<number, number[]> => {
  const places = new Map<number, number[]>()
  for (let line = start; line < end; line++) {
    const number = numbers[line] as number
    if (!places.get(number)?.push(line)) places.set(number, [line])
  }
  return places
}

/** `rarity` is how often the run's rarest line occurs in the old file. It has no run if no line is shared. */
const bestRunIn = (old: Int32Array, next: Int32Array, region: Region) => {
  const places = placesIn(old, region.oldStart, region.oldEnd)
  const countOf = (line: number) => places.get(old[line] as number)?.length ?? 0
  let [run, length, rarity, isAnyShared]: [Region | undefined, number, number, boolean] = [
    undefined,
    1,
    occurrencesMax + 1,
    false,
  ]
  for (let line = region.newStart; line < region.newEnd;) {
    const matches = places.get(next[line] as number) ?? []
    let [following, oldEnd] = [line + 1, 0]
    isAnyShared ||= matches.length > 0
    for (const match of matches.length <= rarity ? matches : []) {
      if (match < oldEnd) continue
      const shift = line - match
      let [oldStart, count] = [match, matches.length]
      const isShared = (at: number) =>
        at >= Math.max(region.oldStart, region.newStart - shift) &&
        at < Math.min(region.oldEnd, region.newEnd - shift) &&
        old[at] === next[at + shift]
      while (isShared(oldStart - 1)) count = Math.min(count, countOf(--oldStart))
      for (oldEnd = match + 1; isShared(oldEnd);) count = Math.min(count, countOf(oldEnd++))
      following = Math.max(following, oldEnd + shift)
      if (oldEnd - oldStart <= length && count >= rarity) continue
      run = { oldStart, oldEnd, newStart: oldStart + shift, newEnd: oldEnd + shift }
      ;[length, rarity] = [oldEnd - oldStart, count]
    }
    line = following
  }
  return { run, isTooRepetitive: isAnyShared && rarity > occurrencesMax }
}

/** Gives whether it could. It cannot if the lines repeat so much that Git would use another method, or take too long. */
export function* markByHistogram(old: Side, next: Side): Steps<boolean> {
  const pending: Region[] = [{ oldStart: 0, oldEnd: old.lines.count, newStart: 0, newEnd: next.lines.count }]
  for (let work = 0, pauseAt = workPerStep, region; (region = pending.pop());) {
    const { run, isTooRepetitive } = bestRunIn(old.numbers, next.numbers, region)
    work += region.oldEnd - region.oldStart + region.newEnd - region.newStart
    if (isTooRepetitive || work > workMax) return false
    if (run === undefined) {
      old.changed.fill(1, region.oldStart, region.oldEnd)
      next.changed.fill(1, region.newStart, region.newEnd)
    } else {
      pending.push({ ...region, oldEnd: run.oldStart, newEnd: run.newStart })
      pending.push({ ...region, oldStart: run.oldEnd, newStart: run.newEnd })
    }
    if (work < pauseAt) continue
    pauseAt = work + workPerStep
    yield
  }
  return true
}
