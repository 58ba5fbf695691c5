import * as Effect from "effect/Effect"
import { byteOrder } from "../../core/bytes.ts"
import type { RowRange } from "../../ports/event-log.ts"
import { ChangedRows, unchanged } from "./changed-rows.ts"
import type { Rows, WritableRows } from "./table.ts"

/** Rows that are changed in memory on top of others, which stay as they are. A scan keeps to one table. */
export interface Overlay extends WritableRows {
  /** Each changed row as the log stores it. */
  readonly changes: Iterable<[string, string | undefined]>
  /** Gives a value which, if it is set again, takes the change back. */
  readonly set: (key: string, value: unknown) => unknown
}

// Keys are grouped by their first four parts, which name a table and an object. Scanning one object then
// looks at its own rows, not at all of a large batch.
const groupOf = (key: string): string | undefined => {
  let end = -1
  for (let part = 0; part < 4; part++) if ((end = key.indexOf(" ", end + 1)) < 0) return undefined
  return key.slice(0, end)
}

const tableOf = (key: string): string => key.slice(0, key.indexOf(" "))

const append = (lists: Map<string, string[]>, name: string, key: string): void => {
  if (!lists.get(name)?.push(key)) lists.set(name, [key])
}

// To file many at once would hold the event loop.
const unfiledMax = 256

interface Files {
  readonly byTable: Map<string, string[]>
  readonly byGroup: Map<string, string[]>
  /** How many of each table's keys are in `byGroup`. */
  readonly groupedCounts: Map<string, number>
}

export const makeOverlay = (base: Rows): Overlay => {
  const changes = new ChangedRows()
  // Most transactions scan nothing, and most tables are never scanned, so keys are filed only when that is needed.
  const unfiled: string[] = []
  let files: Files | undefined

  const fileKeys = (): Files => {
    files ??= { byTable: new Map(), byGroup: new Map(), groupedCounts: new Map() }
    for (const key of unfiled.splice(0)) append(files.byTable, tableOf(key), key)
    return files
  }

  const candidatesFor = (prefix: string): string[] => {
    const { byTable, byGroup, groupedCounts } = fileKeys()
    const [table, group] = [tableOf(prefix), groupOf(prefix)]
    const keys = byTable.get(table) ?? []
    if (group === undefined) return keys
    for (const key of keys.slice(groupedCounts.get(table))) append(byGroup, groupOf(key) ?? "", key)
    groupedCounts.set(table, keys.length)
    return byGroup.get(group) ?? []
  }

  const changedWithin = ({ prefix, after, reverse }: RowRange): string[] => {
    const isPast = (key: string) => after === undefined || byteOrder(key, after) * (reverse ? -1 : 1) > 0
    return candidatesFor(prefix).filter(
      (key) => key.startsWith(prefix) && isPast(key) && changes.get(key) !== unchanged,
    )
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
    changes,
    event: base.event,
    get: (key, parse) =>
      Effect.suspend(() => {
        const changed = changes.get(key)
        return changed === unchanged ? base.get(key, parse) : Effect.succeed(changed)
      }),
    set: (key, value) => {
      const former = changes.set(key, value)
      if (former === unchanged && unfiled.push(key) > unfiledMax) fileKeys()
      return former
    },
    range: (wanted) => Effect.suspend(() => range(wanted)),
  }
}
