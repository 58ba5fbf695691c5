/** The patterns of canonical-ref rules: qualified names with at most one `*`. */
import { byteOrder, utf8SizeBytes } from "../bytes.ts"
import { isQualifiedRefName } from "../git/ref-name.ts"

export const isPattern = (pattern: string): boolean => isQualifiedRefName(pattern.replace("*", "x"))

export const matchesPattern = (pattern: string, name: string): boolean => {
  const [before = "", after] = pattern.split("*")
  if (after === undefined) return name === pattern
  if (!name.startsWith(before)) return false
  const rest = name.slice(before.length)
  if (after === "") return true
  // A `*` that is a whole component spans any number of them, none included.
  if (before.endsWith("/") && after.startsWith("/")) return `/${rest}`.endsWith(after)
  return rest.endsWith(after) && !rest.slice(0, -after.length).includes("/")
}

const starOffset = (component: string): number =>
  component.includes("*") ? utf8SizeBytes(component.slice(0, component.indexOf("*"))) : Infinity

const compareWildcards = (left: string, right: string): number => {
  const [a, b] = [starOffset(left), starOffset(right)]
  if (a !== b) return a > b ? -1 : 1
  return a === Infinity ? 0 : utf8SizeBytes(right) - utf8SizeBytes(left)
}

/** Orders patterns with the most specific first. A longer pattern beats even an exact one. */
export const bySpecificity = (left: string, right: string): number => {
  const [a, b] = [left.split("/"), right.split("/")]
  const firstDifference = (compare: (x: string, y: string) => number) =>
    a.map((component, index) => compare(component, b[index] ?? "")).find((order) => order !== 0) ?? 0
  return b.length - a.length || firstDifference(compareWildcards) || firstDifference(byteOrder)
}
