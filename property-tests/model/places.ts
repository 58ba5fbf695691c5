/** Reactions to a revision are kept by their place in code, so which places are one, and their order, is a rule. */
import { byBytes } from "./git.ts"
import type { Location } from "./values.ts"

const digits = (number: number): string => String(number).padStart(16, "0")

/** All empty ranges are one. None comes first, and then ranges of lines. */
const rangeKey = (range: Location["old"]): string => {
  if (range === null) return "0"
  const { start, end } = range.range
  return `${range.type === "lines" ? "1" : `2${digits(range.line)}`}${start < end ? `1${digits(start)}${digits(end)}` : "0"}`
}

/** Paths go by their components. The root, a leading `.` and `..` come before any name. */
const pathKey = (path: string): string => {
  const leading = path.startsWith("/") ? ["0"] : /^\.(\/|$)/.test(path) ? ["1"] : []
  const names = path.split("/").filter((name) => name !== "" && name !== ".")
  return [...leading, ...names.map((name) => (name === ".." ? "2" : `3${name}`))].join("\u0001")
}

const keyOf = (place: Location | null): string =>
  place ? [place.commit, pathKey(place.path), rangeKey(place.old), rangeKey(place.new)].join("\0") : ""

export const byPlace = (left: Location | null, right: Location | null): number =>
  byBytes(keyOf(left), keyOf(right))
