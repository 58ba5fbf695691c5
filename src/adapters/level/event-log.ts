/** The event log in an `abstract-level` database. A home's LevelDB has the same keys. */
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import * as Semaphore from "effect/Semaphore"
import { byteOrder } from "../../core/bytes.ts"
import type { SapwoodError, StorageFailed } from "../../core/errors.ts"
import type { EventLog, LogBatch, PageOptions, RowRange } from "../../ports/event-log.ts"
import {
  type Bounds,
  type Change,
  compactRange,
  inDatabase,
  type LevelDatabase,
  readPage,
  readRange,
  readTexts,
  under,
  useDatabase,
  writeChanges,
} from "./database.ts"

const eventPrefix = "e"
const allEvents = under(eventPrefix)
export const rowPrefix = "r"

const eventKey = (sequence: number): string => eventPrefix + String(sequence).padStart(16, "0")
const sequenceIn = (key: string): number => Number(key.slice(eventPrefix.length))

export const lastSequenceOf = async (database: LevelDatabase): Promise<number> => {
  const [last] = await readRange(database, { ...allEvents, reverse: true, limit: 1 })
  return last ? sequenceIn(last[0]) : 0
}

const boundsOf = ({ prefix, after, reverse }: RowRange): Bounds => {
  const { gte, lt } = under(rowPrefix + prefix)
  if (after === undefined) return { gte, lt }
  const start = rowPrefix + after
  if (reverse) return { gte, lt: byteOrder(start, lt) < 0 ? start : lt }
  return byteOrder(start, gte) < 0 ? { gte, lt } : { gt: start, lt }
}

/** With the highest number that the batch touches, and the highest that it keeps. */
export const changesOf = ({
  events,
  rows,
}: LogBatch): { changes: Change[]; newest: number; lastKept: number } => {
  const changes: Change[] = []
  let [newest, lastKept] = [0, 0]
  for (const [sequence, event] of events) {
    newest = Math.max(newest, sequence)
    if (event !== undefined) lastKept = Math.max(lastKept, sequence)
    changes.push([eventKey(sequence), event])
  }
  for (const [key, text] of rows) changes.push([rowPrefix + key, text])
  return { changes, newest, lastKept }
}

const readerFor = ({ mayBeShort }: PageOptions = {}) => (mayBeShort ? readPage : readRange)

type Read = <A>(work: (database: LevelDatabase) => Promise<A>) => Effect.Effect<A, StorageFailed>

/** `read` looks keys up, and `scan` must see the database as of one moment. */
export const logReaders = (read: Read, scan: Read): Omit<EventLog["Service"], "write"> => ({
  events: (after, limit, options) =>
    scan(async (database) => {
      const found = await readerFor(options)(database, { gt: eventKey(after), lt: allEvents.lt, limit })
      return found.map(([key, event]) => [sequenceIn(key), event])
    }),
  lastSequence: scan(lastSequenceOf),
  row: (key) => read(async (database) => (await readTexts(database, [rowPrefix + key]))[0]),
  rowsAt: (keys) =>
    read((database) =>
      readTexts(
        database,
        keys.map((key) => rowPrefix + key),
      ),
    ),
  rows: (range) =>
    scan(async (database) => {
      const { reverse = false, limit = Infinity } = range
      const found = await readerFor(range)(database, { reverse, limit, ...boundsOf(range) })
      return found.map(([key, text]) => [key.slice(rowPrefix.length), text])
    }),
})

/**
 * LevelDB writes its memory to a table with all the former values, and rewrites a table only if a newer one overlaps it.
 * So the memory goes first, and then a table that spans all the others: two removals, of keys that nothing has.
 */
export const compactLog = (
  read: Read,
  write: EventLog["Service"]["write"],
): Effect.Effect<void, StorageFailed> =>
  Effect.gen(function* () {
    const lastRow = "~~"
    yield* read((database) => compactRange(database, eventPrefix, eventPrefix))
    yield* write({ events: [[0, undefined]], rows: [[lastRow, undefined]], sync: false })
    yield* read((database) => compactRange(database, eventPrefix, rowPrefix + lastRow))
  })

/** An event log in a database, which may hold a Git store too. */
export const levelLog = (
  database: LevelDatabase,
): Effect.Effect<EventLog["Service"], SapwoodError, Scope.Scope> =>
  Effect.map(useDatabase(database, "log"), () => {
    const read: Read = (work) => inDatabase("read the event log", () => work(database))
    // Writes keep their order, and with no snapshots a scan must not overlap one.
    const turn = Semaphore.makeUnsafe(1)
    const write = (batch: LogBatch) =>
      inDatabase("write the event log", () =>
        writeChanges(database, changesOf(batch).changes, batch.sync),
      ).pipe(turn.withPermits(1), Effect.uninterruptible)
    return {
      ...logReaders(read, (work) => turn.withPermit(read(work))),
      write,
      compact: compactLog(read, write),
    }
  })
