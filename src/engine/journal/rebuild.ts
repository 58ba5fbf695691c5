/** Replays the whole log, to check the views or to mend them. */
import * as Effect from "effect/Effect"
import * as Equal from "effect/Equal"
import * as Option from "effect/Option"
import * as Schema from "effect/Schema"
import { StorageFailed } from "../../core/errors.ts"
import type { EventLog } from "../../ports/event-log.ts"
import { EventRecord, project } from "../events.ts"
import { isBookkeeping, type Journal } from "./journal.ts"
import { makeOverlay } from "./overlay.ts"
import { committedRows } from "./table.ts"

const pageSize = 1000
const readRow = Option.liftThrowable((text: string): unknown => JSON.parse(text))
const checkRecord = Schema.decodeUnknownSync(EventRecord)

// Decoding puts fields in the schema's order. The event is replayed as it was written, so that rows compare as text.
const decodeRecord = (sequence: number, text: string) => {
  try {
    const record: unknown = JSON.parse(text)
    checkRecord(record)
    return Effect.succeed(record as typeof EventRecord.Type)
  } catch (error) {
    const message = `Event ${sequence} cannot be read: ${(error as Error).message}`
    return Effect.fail(new StorageFailed({ reason: "damaged", message }))
  }
}

const presentRows = Effect.fnUntraced(function* (changes: Iterable<[string, string | undefined]>) {
  const texts = new Map<string, string | undefined>()
  for (const [key, text] of changes)
    if (text !== undefined && texts.set(key, text).size % pageSize === 0) yield* Effect.yieldNow
  return texts
})

const replay = Effect.fnUntraced(function* (log: EventLog["Service"]) {
  const rows = makeOverlay({
    get: () => Effect.succeed(undefined),
    range: () => Effect.succeed([]),
    event: committedRows(log).event,
  })
  for (let after = 0; ;) {
    const page = yield* log.events(after, pageSize)
    if (page.length === 0) return yield* presentRows(rows.changes)
    for (const [sequence, text] of page) {
      const { event, time } = yield* decodeRecord(sequence, text)
      yield* project(event, { rows, sequence, time, supersede: () => {} })
      after = sequence
    }
  }
})

/** Another release may have written a row's fields in another order. */
const isSameRow = (replayed: string | undefined, stored: string): boolean =>
  replayed === stored ||
  (replayed !== undefined && Option.exists(readRow(stored), (row) => Equal.equals(row, JSON.parse(replayed))))

/** The rows that differ from a replay, each with what it should hold. */
const differences = Effect.fnUntraced(function* (log: EventLog["Service"]) {
  const wrong = yield* replay(log)
  for (let after: string | undefined; ;) {
    const page = yield* log.rows({ prefix: "", after, limit: pageSize })
    if (page.length === 0) return wrong
    for (const [key, text] of page) {
      if (isSameRow(wrong.get(key), text)) wrong.delete(key)
      else if (!wrong.has(key) && !isBookkeeping(key)) wrong.set(key, undefined)
      after = key
    }
  }
})

/** Gives the keys of the rows that were wrong. Mending is one batch, so a crash leaves the views as they were. */
export const rebuildViews = (
  journal: Journal,
  log: EventLog["Service"],
  { mend }: { readonly mend: boolean },
): Effect.Effect<string[], StorageFailed> =>
  journal.exclusive(
    Effect.gen(function* () {
      const rows = yield* differences(log)
      if (mend && rows.size > 0) yield* log.write({ events: new Map(), rows, sync: true })
      return [...rows.keys()]
    }),
  )
