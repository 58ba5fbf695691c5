import * as Effect from "effect/Effect"
import { byteOrder } from "../../core/bytes.ts"
import type { RowRange } from "../../ports/event-log.ts"
import type { Rows, WritableRows } from "./table.ts"

/** Rows that are changed in memory on top of others, which stay as they are. */
export interface Overlay extends WritableRows {
  readonly changes: () => Iterable<[string, unknown]>
}

// Keys are grouped by their first four parts, which name a table and an object. Scanning one object then
// looks at its own rows, not at all of a large batch.
const groupOf = (key: string): string | undefined => {
  let end = -1
  for (let part = 0; part < 4; part++) if ((end = key.indexOf(" ", end + 1)) < 0) return undefined
  return key.slice(0, end)
}

export const makeOverlay = (base: Rows): Overlay => {
  const changes = new Map<string, unknown>()
  const groups = new Map<string, string[]>()

  const changedWithin = ({ prefix, after, reverse }: RowRange): string[] => {
    const group = groupOf(prefix)
    const isPast = (key: string) => after === undefined || byteOrder(key, after) * (reverse ? -1 : 1) > 0
    const candidates = group === undefined ? [...changes.keys()] : (groups.get(group) ?? [])
    return candidates.filter((key) => key.startsWith(prefix) && isPast(key))
  }

  return {
    changes: () => changes,
    get: (key) => Effect.suspend(() => (changes.has(key) ? Effect.succeed(changes.get(key)) : base.get(key))),
    set: (key, value) => {
      const group = changes.has(key) ? undefined : groupOf(key)
      if (group !== undefined && !groups.get(group)?.push(key)) groups.set(group, [key])
      changes.set(key, value)
    },
    range: Effect.fnUntraced(function* (range) {
      const changed = changedWithin(range)
      if (changed.length === 0) return yield* base.range(range)
      const limit = range.limit === undefined ? undefined : range.limit + changed.length
      const merged = new Map(yield* base.range({ ...range, limit }))
      for (const key of changed) merged.set(key, changes.get(key))
      return [...merged]
        .filter(([, value]) => value !== undefined)
        .sort(([a], [b]) => (range.reverse ? byteOrder(b, a) : byteOrder(a, b)))
        .slice(0, range.limit)
    }),
  }
}
