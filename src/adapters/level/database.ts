/** The little that we ask of an `abstract-level` database: no snapshots, no `getSync`, no encodings of its own. */
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import { HomeLocked, InvalidInput, type SapwoodError, type StorageFailed } from "../../core/errors.ts"
import { claim } from "../claim.ts"
import { errorCode, storageFailure } from "../storage-failure.ts"

/** Any `abstract-level` database fits, such as `level`, `memory-level`, `browser-level`, or a sublevel of one. */
export interface LevelDatabase {
  open(): Promise<void>
  getMany(keys: string[], options: object): Promise<unknown[]>
  batch(operations: { type: "put" | "del"; key: string; value?: unknown }[], options: object): Promise<void>
  iterator(options: object): {
    all(): Promise<[unknown, unknown][]>
    nextv(size: number): Promise<[unknown, unknown][]>
    close(): Promise<void>
  }
  clear(options: object): Promise<void>
  /** LevelDB has it. */
  compactRange?(start: string, end: string, options: object): Promise<void>
}

/** `undefined` removes the key. */
export type Change<Value = string> = readonly [key: string, value: Value | undefined]

export interface Bounds {
  readonly gt?: string
  readonly gte?: string
  readonly lt: string
  readonly reverse?: boolean
  readonly limit?: number
}

const asText = { keyEncoding: "utf8", valueEncoding: "utf8" }
const asBytes = { keyEncoding: "utf8", valueEncoding: "view" }

// LevelDB's default of 16 KiB makes a long scan cross to the thread pool and back too often.
const highWaterMarkBytes = 256 * 1024
const pageSizeMaxBytes = 4 * 1024 * 1024
const pageLengthMax = 4096

// A synced batch must hold something, or the database is never asked to write it.
const unusedKey = "-"

/** The least key above all that start with `prefix`. */
const pastPrefix = (prefix: string): string => {
  const points = Array.from(prefix.replace(/\u{10ffff}+$/u, ""), (character) => character.codePointAt(0) ?? 0)
  const last = points.pop() ?? 0
  return String.fromCodePoint(...points, last === 0xd7ff ? 0xe000 : last + 1)
}

export const under = (prefix: string): { gte: string; lt: string } => ({
  gte: prefix,
  lt: pastPrefix(prefix),
})

export const readTexts = (database: LevelDatabase, keys: string[]): Promise<(string | undefined)[]> =>
  database.getMany(keys, asText) as Promise<(string | undefined)[]>

export const readBytes = (database: LevelDatabase, keys: string[]): Promise<(Uint8Array | undefined)[]> =>
  database.getMany(keys, asBytes) as Promise<(Uint8Array | undefined)[]>

export const readRange = (database: LevelDatabase, bounds: Bounds): Promise<[string, string][]> =>
  database.iterator({ ...asText, highWaterMarkBytes, ...bounds }).all() as Promise<[string, string][]>

/** The start of a range. LevelDB ends it with the first value that takes it past its size. */
export const readPage = (database: LevelDatabase, bounds: Bounds): Promise<[string, string][]> => {
  const iterator = database.iterator({ ...asText, highWaterMarkBytes: pageSizeMaxBytes, ...bounds })
  const page = iterator.nextv(Math.min(bounds.limit ?? Infinity, pageLengthMax)) as Promise<
    [string, string][]
  >
  return page.finally(() => iterator.close())
}

export const clearUnder = (database: LevelDatabase, prefix: string): Promise<void> =>
  database.clear({ ...asText, ...under(prefix) })

export const compactRange = async (database: LevelDatabase, start: string, end: string): Promise<void> =>
  database.compactRange?.(start, end, asText)

// The database copies each operation over the options, which takes half the time if they have its fields already.
const blankOperation = { type: "put", key: "", value: "", sync: false, ...asText }

export const writeChanges = (
  database: LevelDatabase,
  changes: readonly Change<string | Uint8Array>[],
  sync: boolean,
): Promise<void> =>
  database.batch(
    (sync && changes.length === 0 ? [[unusedKey, undefined] as const] : changes).map(([key, value]) => {
      if (value === undefined) return { type: "del", key }
      return typeof value === "string" ? { type: "put", key, value } : { type: "put", key, value, ...asBytes }
    }),
    { ...blankOperation, sync },
  )

/** `action` completes the words "Could not". */
export const inDatabase = <A>(action: string, work: () => Promise<A>): Effect.Effect<A, StorageFailed> =>
  Effect.tryPromise({ try: work, catch: (error) => storageFailure(action, error) })

export const isLockError = (error: unknown): boolean => errorCode((error as Error).cause) === "LEVEL_LOCKED"

/** Opens a database for one use. To close it is left to its owner, who may keep other things in it. */
export const useDatabase = Effect.fnUntraced(function* (
  database: LevelDatabase,
  use: string,
): Effect.fn.Return<void, SapwoodError, Scope.Scope> {
  if (typeof database?.getMany !== "function")
    return yield* new InvalidInput({
      message: 'Give an abstract-level database, such as `new Level("./data")`.',
    })
  // Each call of `sublevel` gives a new object for the same keys.
  const { db: root = database, prefix = "" } = ("parent" in database ? database : {}) as {
    db?: object
    prefix?: string
  }
  yield* claim(root, `${prefix} ${use}`)
  yield* Effect.tryPromise({
    try: () => database.open(),
    catch: (error) =>
      isLockError(error)
        ? new HomeLocked({
            owner: "sapwood",
            message: "The database is open elsewhere. Close it there first.",
          })
        : storageFailure("open the database", error),
  })
})
