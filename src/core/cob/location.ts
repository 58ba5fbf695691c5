/** Places in code: which ones may be written, and their order. */
import { byteOrder } from "../bytes.ts"
import type { CodeLocation } from "./fields.ts"

/** What is wrong with the ranges of a location that is about to be written. Readers take any. */
export const unsoundRange = (location: CodeLocation): string | undefined => {
  for (const side of [location.old, location.new]) {
    if (!side) continue
    const { start, end } = side.range
    if (![start, end, side.type === "chars" ? side.line : 0].every(Number.isSafeInteger))
      return `its numbers must be whole, and at most ${Number.MAX_SAFE_INTEGER}`
    if (end < start) return `its range ends at ${end}, before its start at ${start}`
  }
  return undefined
}

// Heartwood compares spans as the sequences of numbers that they cover, so all empty ones are equal.
const spanKey = ({ start, end }: { start: number; end: number }): number[] =>
  start < end ? [start, end] : [-1, -1]

const rangeKey = (range: CodeLocation["old"]): number[] =>
  !range
    ? [0]
    : range.type === "lines"
      ? [1, ...spanKey(range.range)]
      : [2, range.line, ...spanKey(range.range)]

const leadingComponents = ["", ".", ".."]

// It compares paths by component: `a//b/` is `a/./b`, and `/`, `.` and `..` come before any name.
const pathKey = (path: string): string[] =>
  (path === "" ? [] : path.split("/"))
    .filter((component, index) => index === 0 || (component !== "" && component !== "."))
    .map((component) => (leadingComponents.includes(component) ? `0${component}` : `1${component}`))

const inSequence = <A>(left: readonly A[], right: readonly A[], compare: (a: A, b: A) => number): number =>
  left
    .slice(0, right.length)
    .map((item, index) => compare(item, right[index] as A))
    .find(Boolean) ?? left.length - right.length

/** Reactions at places that this order does not tell apart are reactions at one place. */
export const byLocation = (left: CodeLocation | null, right: CodeLocation | null): number => {
  if (left === null || right === null) return Number(left !== null) - Number(right !== null)
  const file = ({ commit, path }: CodeLocation) => [commit, ...pathKey(path)]
  const ranges = (location: CodeLocation) => [...rangeKey(location.old), ...rangeKey(location.new)]
  return (
    inSequence(file(left), file(right), byteOrder) || inSequence(ranges(left), ranges(right), (a, b) => a - b)
  )
}
