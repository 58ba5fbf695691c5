/** The operations of each object, and the commits in its history that are none. */
import * as Effect from "effect/Effect"
import type { Entry } from "../../core/cob/operation.ts"
import { StorageFailed } from "../../core/errors.ts"
import type { Oid } from "../../core/ids.ts"
import { bundledTable } from "../journal/bundled-table.ts"
import type { Rows } from "../journal/table.ts"
import type { EventOf } from "./events.ts"
import type { ObjectKey } from "./objects.ts"

/** A number stands for the entry of that name in an event. The log keeps every event about an object. */
export const entries = bundledTable<ObjectKey, Entry | number>("entry")

type Read<A> = Effect.Effect<A, StorageFailed>

const entriesIn = (rows: Rows, sequence: number): Read<readonly Entry[]> =>
  Effect.map(rows.event(sequence), (event) => (event as EventOf<"ObjectUpdated"> | undefined)?.entries ?? [])

const pick = (logged: readonly Entry[], id: string, sequence: number): Read<Entry> => {
  const entry = logged.find((other) => other.id === id)
  const message = `The event log is damaged: event ${sequence} lacks the operation ${id}.`
  return entry ? Effect.succeed(entry) : new StorageFailed({ reason: "damaged", message })
}

export const entryOf = (rows: Rows, key: ObjectKey, id: Oid): Read<Entry | undefined> =>
  Effect.flatMap(entries.get(rows, key, id), (stored) =>
    typeof stored === "number"
      ? Effect.flatMap(entriesIn(rows, stored), (logged) => pick(logged, id, stored))
      : Effect.succeed(stored),
  )

export const entriesOf = Effect.fnUntraced(function* (
  rows: Rows,
  key: ObjectKey,
): Effect.fn.Return<Map<Oid, Entry>, StorageFailed> {
  const [found, events] = [new Map<Oid, Entry>(), new Map<number, readonly Entry[]>()]
  for (const [id, stored] of yield* entries.members(rows, key)) {
    if (typeof stored !== "number") found.set(stored.id, stored)
    else {
      const logged = events.get(stored) ?? (yield* entriesIn(rows, stored))
      events.set(stored, logged)
      found.set(id as Oid, yield* pick(logged, id, stored))
    }
  }
  return found
})
