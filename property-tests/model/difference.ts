/** Where what a node gives departs from the model. */
import { isDeepStrictEqual } from "node:util"
import { byBytes } from "./git.ts"

const isNested = (value: unknown): value is Record<string, unknown> =>
  typeof value === "object" && value !== null

const asJson = (value: unknown): string | undefined =>
  JSON.stringify(value, (_, part: unknown) => (typeof part === "bigint" ? Number(part) : part))

/** The first place where two values differ, with what each has there. */
export const differenceOf = (left: unknown, right: unknown, path = "state"): string | undefined => {
  if (isDeepStrictEqual(left, right)) return undefined
  if (isNested(left) && isNested(right)) {
    for (const key of Object.keys({ ...left, ...right })) {
      const inner = differenceOf(left[key], right[key], `${path}.${key}`)
      if (inner !== undefined) return inner
    }
  }
  const [one, other] = [left, right].map((value) => asJson(value)?.slice(0, 160) ?? "nothing")
  return `${path} is ${one} against ${other}`
}

const unordered = new Set(["conflicts", "children", "reactions", "reviews", "verdicts", "merges", "votes"])

/** As plain JSON, with those lists sorted whose order the protocol leaves open. */
export const inAnyOrder = (value: unknown): unknown =>
  JSON.parse(asJson(value) ?? "null", (name, part: unknown) => {
    if (!isNested(part)) return part
    if (!Array.isArray(part))
      return Object.fromEntries(Object.entries(part).sort(([a], [b]) => (a < b ? -1 : 1)))
    return unordered.has(name) ? part.sort((a, b) => byBytes(JSON.stringify(a), JSON.stringify(b))) : part
  })

/** Nothing if they agree. */
export const departureFrom = (modelled: unknown, found: unknown, path = "state"): string | undefined => {
  const difference = differenceOf(inAnyOrder(found), inAnyOrder(modelled), path)
  return difference && `${difference} in the model`
}
