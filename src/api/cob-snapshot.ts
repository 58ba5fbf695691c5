/** The state of a user's type as a text, for a type that has opted in to snapshots. */
import * as Result from "effect/Result"
import type { Folded } from "../core/cob/checkpoints.ts"
import { limits } from "../core/limits.ts"
import type { Boxed } from "./cob-reducer.ts"
import type { CobSnapshots } from "./cob-type.ts"
import type { History } from "./cobs.ts"

export interface Snapshot<State> extends Omit<Folded<Boxed<State>>, "earlier">, Pick<History, "documents"> {
  readonly state: Boxed<State>
}

export const snapshotLengthMax = limits.snapshotLengthMax

const survivesJson = (value: unknown): boolean => {
  if (typeof value === "number") return Number.isFinite(value) && !Object.is(value, -0)
  if (typeof value !== "object") return typeof value === "string" || typeof value === "boolean"
  return value === null || Array.isArray(value) || Object.getPrototypeOf(value) === Object.prototype
}

/** JSON would turn a `Map` into `{}` without a word, and the next process would go on from that. */
function onlyJson(this: Record<string, unknown>, key: string, value: unknown): unknown {
  if (survivesJson(this[key])) return value
  throw new Error(
    `${key === "" ? "the state" : `"${key}" in the state`} is not plain JSON. Give \`snapshots\` an \`encode\` and a \`decode\``,
  )
}

/** Fails with the reason if the state cannot be stored. */
export const encodeSnapshot = <State>(
  { version, encode }: CobSnapshots<State>,
  { state, frontier, turns, pruned, latest, documents }: Snapshot<State>,
): Result.Result<string, string> =>
  Result.try({
    try: () => {
      const value = encode ? JSON.stringify(encode(state.value)) : JSON.stringify(state.value, onlyJson)
      const rest = { version, unknown: state.unknown, frontier, turns, pruned, latest, documents }
      const text = `${JSON.stringify(rest)}\n${value}`
      if (text.length <= snapshotLengthMax) return text
      throw new Error(`it is longer than ${snapshotLengthMax} characters`)
    },
    catch: (error) => (error instanceof Error ? error.message : String(error)),
  })

/** Nothing if it is of another version, or cannot be read. */
export const decodeSnapshot = <State>(
  { version, decode = (stored) => stored as State }: CobSnapshots<State>,
  text: string,
): Snapshot<State> | undefined =>
  Result.getOrUndefined(
    Result.try(() => {
      const [first = "", second = ""] = text.split("\n")
      const stored = JSON.parse(first) as Omit<Snapshot<State>, "state"> & {
        version: unknown
        unknown: number
      }
      if (stored.version !== version) return undefined
      const { unknown, frontier, turns, pruned, latest, documents } = stored
      return {
        state: { value: decode(JSON.parse(second)), unknown },
        frontier,
        turns,
        pruned,
        latest,
        documents,
      }
    }),
  )
