import { mkdirSync, realpathSync } from "node:fs"
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import { byteOrder } from "../core/bytes.ts"
import { FormatTooNew, HomeLocked, type StorageFailed } from "../core/errors.ts"
import { storageFailure } from "../host/files.ts"
import type { EventLog, RowRange } from "../ports/event-log.ts"
import {
  checkFormat,
  eventKey,
  eventPrefix,
  homeLocked,
  isLockError,
  lastSequenceOf,
  noteDamage,
  openDatabase,
  type OpenedDatabase,
  rowPrefix,
} from "./level-log/open-database.ts"
import { claimInProcess } from "./level-log/process-claim.ts"
import { LogWriter } from "./level-log/writer.ts"

export type LevelEventLog = EventLog["Service"] & Omit<OpenedDatabase, "database">

/** The least key above all that start with `prefix`. */
const pastPrefix = (prefix: string): string => {
  const points = Array.from(prefix.replace(/\u{10ffff}+$/u, ""), (character) => character.codePointAt(0) ?? 0)
  const last = points.pop() ?? 0
  return String.fromCodePoint(...points, last === 0xd7ff ? 0xe000 : last + 1)
}

const boundsOf = ({ prefix, after, reverse }: RowRange) => {
  const gte = rowPrefix + prefix
  const lt = pastPrefix(gte)
  if (after === undefined) return { gte, lt }
  const start = rowPrefix + after
  if (reverse) return { gte, lt: byteOrder(start, lt) < 0 ? start : lt }
  return byteOrder(start, gte) < 0 ? { gte, lt } : { gt: start, lt }
}

// The default of 16 KiB makes a long scan cross to the thread pool and back too often.
const highWaterMarkBytes = 256 * 1024

const readRow = ({ database, snapshot }: LogWriter, key: string): string | undefined => {
  // Given text, `getSync` can cut a key short in the middle of a character.
  if (Buffer.byteLength(key) !== key.length)
    return database.getSync<Buffer, string>(Buffer.from(key), { keyEncoding: "buffer", snapshot })
  return snapshot === undefined ? database.getSync(key) : database.getSync(key, { snapshot })
}

const serviceOf = (directory: string, writer: LogWriter): EventLog["Service"] => {
  const failure = (action: string) => (error: unknown) => {
    const failed = storageFailure(`${action} the event log in ${directory}`, error)
    if (failed.reason === "damaged") noteDamage(directory, failed.message)
    return failed
  }
  const readFailure = failure("read")
  const read = <A>(work: (writer: LogWriter) => A | Promise<A>) =>
    Effect.tryPromise({
      try: async () => {
        if (writer.reopening) await writer.reopening
        return work(writer)
      },
      catch: readFailure,
    })
  return {
    write: (batch) =>
      Effect.uninterruptible(Effect.tryPromise({ try: () => writer.write(batch), catch: failure("write") })),
    events: (after, limit) =>
      read(async ({ database, snapshot }) => {
        const found = await database
          .iterator({ gt: eventKey(after), lt: rowPrefix, limit, highWaterMarkBytes, snapshot })
          .all()
        return found.map(([key, event]) => [Number(key.slice(eventPrefix.length)), event])
      }),
    lastSequence: read(({ database, snapshot }) => lastSequenceOf(database, snapshot)),
    row: (key) =>
      Effect.suspend(() => {
        if (writer.reopening) return read(() => readRow(writer, rowPrefix + key))
        try {
          return Effect.succeed(readRow(writer, rowPrefix + key))
        } catch (error) {
          return readFailure(error)
        }
      }),
    rowsAt: (keys) =>
      read(({ database, snapshot }) =>
        database.getMany(
          keys.map((key) => rowPrefix + key),
          { snapshot },
        ),
      ),
    rows: (range) =>
      read(async ({ database, snapshot }) => {
        const { reverse = false, limit = Infinity } = range
        const found = await database
          .iterator({ reverse, limit, highWaterMarkBytes, snapshot, ...boundsOf(range) })
          .all()
        for (const row of found) row[0] = row[0].slice(rowPrefix.length)
        return found
      }),
  }
}

const open = async (given: string) => {
  checkFormat(given)
  // The log knows of private repositories.
  mkdirSync(given, { recursive: true, mode: 0o700 })
  const directory = realpathSync(given)
  const letGo = claimInProcess(directory)
  if (letGo === undefined) throw homeLocked(given)
  try {
    const { database, ...losses } = await openDatabase(directory)
    const writer = new LogWriter(directory, database)
    await writer
      .undoUnfinished()
      .catch((error: unknown) => database.close().then(() => Promise.reject(error)))
    return { directory, writer, losses, letGo }
  } catch (error) {
    letGo()
    throw isLockError(error) ? homeLocked(given) : error
  }
}

/** Opens the log in `<home>/sapwood`. While it is open, this process owns the home. */
export const openLevelEventLog = (
  directory: string,
): Effect.Effect<LevelEventLog, HomeLocked | FormatTooNew | StorageFailed, Scope.Scope> =>
  Effect.acquireRelease(
    Effect.tryPromise({
      try: () => open(directory),
      catch: (error) =>
        error instanceof HomeLocked || error instanceof FormatTooNew
          ? error
          : storageFailure(`open the event log in ${directory}`, error),
    }),
    ({ writer, letGo }) => Effect.promise(() => writer.close().finally(letGo)),
  ).pipe(Effect.map(({ directory, writer, losses }) => ({ ...serviceOf(directory, writer), ...losses })))
