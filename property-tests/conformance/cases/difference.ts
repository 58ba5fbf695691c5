import { isDeepStrictEqual } from "node:util"
import { demand } from "../bench.ts"

/** The first place in which the node's answer is not the right one. */
export interface Difference {
  readonly place: string
  readonly expected: unknown
  readonly actual: unknown
  /** For a repository: the index of the fetch, and the whole ref or state that the place is in. */
  readonly fetch?: number
  readonly found?: unknown
}

const isRecord = (value: unknown): value is Record<string, unknown> =>
  typeof value === "object" && value !== null

export const differenceIn = (place: string, expected: unknown, actual: unknown): Difference | undefined => {
  if (isDeepStrictEqual(expected, actual)) return undefined
  const isAlike = isRecord(expected) && isRecord(actual) && expected.length === actual.length
  const keys = isAlike ? Object.keys({ ...expected, ...actual }) : []
  for (const key of keys) {
    const [left, right] = [expected, actual].map((side) => (side as Record<string, unknown>)[key])
    const inner = differenceIn(`${place}.${key}`, left, right)
    if (inner !== undefined) return inner
  }
  return { place, expected, actual }
}

const shown = (value: unknown): string =>
  value === undefined || value === null ? "nothing" : JSON.stringify(value).replace(/^(.{600}).+/, "$1…")

export const sentenceOf = ({ place, expected, actual }: Difference): string =>
  `${place} should be ${shown(expected)}, but the node has ${shown(actual)}.`

export const demandEqual = (place: string, expected: unknown, actual: unknown): void => {
  const difference = differenceIn(place, expected, actual)
  demand(difference === undefined, difference ? sentenceOf(difference) : "")
}
