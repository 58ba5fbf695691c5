import { mkdirSync, realpathSync } from "node:fs"
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import type { Level } from "level"
import { isLockError } from "../../adapters/level/database.ts"
import { compactLog, logReaders, rowPrefix } from "../../adapters/level/event-log.ts"
import { FormatTooNew, HomeLocked, type StorageFailed } from "../../core/errors.ts"
import { storageFailure } from "../files.ts"
import type { EventLog, LogBatch } from "../../ports/event-log.ts"
import { copyDatabase } from "./copy.ts"
import { checkFormat, homeLocked, noteDamage, openDatabase, type OpenedDatabase } from "./open-database.ts"
import { claimInProcess } from "./process-claim.ts"
import { LogWriter } from "./writer.ts"

export type LevelEventLog = EventLog["Service"] &
  Omit<OpenedDatabase, "database"> & {
    /** Writes the log as it is now into another home's `sapwood` folder. */
    readonly copyTo: (directory: string) => Effect.Effect<void, StorageFailed>
  }

const readRow = (database: Level, key: string): string | undefined =>
  // Given text, `getSync` can cut a key short in the middle of a character.
  Buffer.byteLength(key) === key.length
    ? database.getSync(key)
    : database.getSync<Buffer, string>(Buffer.from(key), { keyEncoding: "buffer" })

const serviceOf = (
  directory: string,
  writer: LogWriter,
): EventLog["Service"] & Pick<LevelEventLog, "copyTo"> => {
  /** After damage the call still fails, so that the engine looks for what is lost. But the next one finds a database. */
  const failure = (action: string, database: Level, error: unknown): Effect.Effect<never, StorageFailed> => {
    const failed = storageFailure(`${action} the event log in ${directory}`, error)
    if (failed.reason !== "damaged") return failed
    if (database === writer.database) noteDamage(directory, failed.message)
    const salvaged = Effect.promise(() => writer.salvage(database).catch(() => undefined))
    return Effect.andThen(Effect.uninterruptible(salvaged), failed)
  }
  const whenOpen = <A>(use: (database: Level) => Effect.Effect<A, StorageFailed>) =>
    Effect.suspend(() => {
      const { reopening } = writer
      return reopening
        ? Effect.flatMap(
            Effect.promise(() => reopening),
            () => use(writer.database),
          )
        : use(writer.database)
    })
  const attempt = <A>(action: string, work: (database: Level) => Promise<A>) =>
    whenOpen((database) =>
      Effect.catch(
        Effect.tryPromise({ try: () => work(database), catch: (error) => ({ error }) }),
        ({ error }) => failure(action, action === "read" ? database : writer.database, error),
      ),
    )
  const read = <A>(work: (database: Level) => Promise<A>) => attempt("read", work)
  const write = (batch: LogBatch) => Effect.uninterruptible(attempt("write", () => writer.write(batch)))
  return {
    ...logReaders(read, read),
    write,
    compact: compactLog(read, write),
    copyTo: (target) => whenOpen((database) => copyDatabase(database, target)),
    row: (key) =>
      whenOpen((database) => {
        try {
          return Effect.succeed(readRow(database, rowPrefix + key))
        } catch (error) {
          return failure("read", database, error)
        }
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
