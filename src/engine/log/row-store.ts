/** Sorted rows of plain JSON: stored under a prefix in the log, or stacked on one another. */
import * as Effect from "effect/Effect"
import { byteOrder } from "../../core/bytes.ts"
import type { RowRange } from "../../ports/event-log.ts"
import type { CheckedLog, Read } from "./checked-log.ts"

export type Row = readonly [key: string, value: unknown]

/** A missing row reads as `undefined`. Values may be shared, and must not be changed. */
export interface RowStore {
  readonly get: (key: string) => Read<unknown>
  readonly getMany: (keys: readonly string[]) => Read<unknown[]>
  readonly range: (range: RowRange) => Read<Row[]>
}

/** In rows that lie on top of others, this value hides the row below. */
export const removed: unique symbol = Symbol("removed")
export const removedText = ""

export const unlessRemoved = (value: unknown): unknown => (value === removed ? undefined : value)

export const noRows: RowStore = {
  get: () => Effect.undefined,
  getMany: (keys) => Effect.succeed(keys.map(() => undefined)),
  range: () => Effect.succeed([]),
}

const parse = (text: string | undefined): unknown =>
  text === undefined ? text : text === removedText ? removed : JSON.parse(text)

export const storedRows = (log: CheckedLog, prefix: string): RowStore => ({
  get: (key) => Effect.map(log.row(prefix + key), parse),
  getMany: (keys) => Effect.map(log.rowsAt(keys.map((key) => prefix + key)), (texts) => texts.map(parse)),
  range: ({ prefix: within, after, reverse, limit }) =>
    Effect.map(
      log.rows({ prefix: prefix + within, after: after && prefix + after, reverse, limit }),
      (found) => found.map(([key, text]) => [key.slice(prefix.length), parse(text)]),
    ),
})

/** The rows of a store that is looked up anew for each read. */
export const rowsBehind = (lookUp: Read<RowStore>): RowStore => ({
  get: (key) => Effect.flatMap(lookUp, (store) => store.get(key)),
  getMany: (keys) => Effect.flatMap(lookUp, (store) => store.getMany(keys)),
  range: (range) => Effect.flatMap(lookUp, (store) => store.range(range)),
})

/** A range of `base`, as it looks under `changed`: all the rows on top of it that fall into that range. */
export const rangeUnder = (changed: readonly Row[], base: RowStore, range: RowRange): Read<Row[]> => {
  if (changed.length === 0) return base.range(range)
  const limit = range.limit === undefined ? undefined : range.limit + changed.length
  return Effect.map(base.range({ ...range, limit }), (below) =>
    [...new Map([...below, ...changed])]
      .filter(([, value]) => value !== removed)
      .sort(([a], [b]) => (range.reverse ? byteOrder(b, a) : byteOrder(a, b)))
      .slice(0, range.limit),
  )
}

const visible = (top: unknown, below: unknown): unknown => (top === undefined ? below : unlessRemoved(top))

/** `top` is read first, so a row that is meanwhile moved from there into `base` is never missed. */
export const layered = (top: RowStore, base: RowStore): RowStore => ({
  get: (key) =>
    Effect.flatMap(top.get(key), (value) =>
      value === undefined ? base.get(key) : Effect.succeed(unlessRemoved(value)),
    ),
  getMany: (keys) =>
    Effect.zipWith(
      top.getMany(keys),
      Effect.suspend(() => base.getMany(keys)),
      (values, below) => values.map((value, index) => visible(value, below[index])),
    ),
  range: (range) =>
    Effect.flatMap(top.range({ ...range, limit: undefined }), (changed) => rangeUnder(changed, base, range)),
})
