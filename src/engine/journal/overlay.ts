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
  // Most overlays are never scanned, so keys are grouped only when one is.
  const ungrouped: string[] = []

  const changedWithin = ({ prefix, after, reverse }: RowRange): string[] => {
    for (const key of ungrouped.splice(0)) {
      const group = groupOf(key) ?? ""
      if (!groups.get(group)?.push(key)) groups.set(group, [key])
    }
    const group = groupOf(prefix)
    const isPast = (key: string) => after === undefined || byteOrder(key, after) * (reverse ? -1 : 1) > 0
    const candidates = group === undefined ? [...changes.keys()] : (groups.get(group) ?? [])
    return candidates.filter((key) => key.startsWith(prefix) && isPast(key))
  }

  const range: Rows["range"] = (wanted) => {
    const changed = changedWithin(wanted)
    if (changed.length === 0) return base.range(wanted)
    const limit = wanted.limit === undefined ? undefined : wanted.limit + changed.length
    return Effect.map(base.range({ ...wanted, limit }), (stored) => {
      const merged = new Map(stored)
      for (const key of changed) merged.set(key, changes.get(key))
      return [...merged]
        .filter(([, value]) => value !== undefined)
        .sort(([a], [b]) => (wanted.reverse ? byteOrder(b, a) : byteOrder(a, b)))
        .slice(0, wanted.limit)
    })
  }

  return {
    changes: () => changes,
    get: (key) => Effect.suspend(() => (changes.has(key) ? Effect.succeed(changes.get(key)) : base.get(key))),
    set: (key, value) => {
      if (changes.size < changes.set(key, value).size) ungrouped.push(key)
    },
    range: (wanted) => Effect.suspend(() => range(wanted)),
  }
}
