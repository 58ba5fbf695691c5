import * as Effect from "effect/Effect"
import { SortedMap } from "../core/sorted-map.ts"
import type { EventLog } from "../ports/event-log.ts"

export type MemoryEventLog = EventLog["Service"] & {
  /** A power cut: the batches since the last synced one are lost. */
  readonly crash: () => void
}

const eventKey = (sequence: number): string => String(sequence).padStart(16, "0")

const take = <A>(items: Iterable<A>, limit = Infinity): A[] => {
  const taken: A[] = []
  if (limit > 0) for (const item of items) if (taken.push(item) >= limit) break
  return taken
}

export const makeMemoryEventLog = (): MemoryEventLog => {
  const events = new SortedMap<string>()
  const rows = new SortedMap<string>()
  const synced = new Map([events, rows].map((map) => [map, new Map<string, string | undefined>()]))
  const markSynced = () => synced.forEach((former) => former.clear())

  return {
    write: (batch) =>
      Effect.sync(() => {
        const set = (map: SortedMap<string>, key: string, value: string | undefined) => {
          const former = batch.sync ? undefined : synced.get(map)
          if (former?.has(key) === false) former.set(key, map.get(key))
          map.set(key, value)
        }
        for (const [sequence, event] of batch.events) set(events, eventKey(sequence), event)
        for (const [key, value] of batch.rows) set(rows, key, value)
        if (batch.sync) markSynced()
      }),
    events: (after, limit) =>
      Effect.sync(() =>
        take(events.entries("", eventKey(after)), limit).map(([key, text]) => [Number(key), text]),
      ),
    lastSequence: Effect.sync(() => Number(take(events.entries("", undefined, true), 1)[0]?.[0] ?? 0)),
    row: (key) => Effect.sync(() => rows.get(key)),
    rowsAt: (keys) => Effect.sync(() => keys.map((key) => rows.get(key))),
    rows: ({ prefix, after, reverse, limit }) =>
      Effect.sync(() => take(rows.entries(prefix, after, reverse), limit)),
    crash: () => {
      for (const [map, former] of synced) for (const [key, value] of former) map.set(key, value)
      markSynced()
    },
  }
}
