import { chunksOf } from "effect/Array"
import * as Effect from "effect/Effect"
import type { StorageFailed } from "../../core/errors.ts"
import { memoize } from "../../core/memo.ts"
import type { EventLog, RowRange } from "../../ports/event-log.ts"

type ParseRow = (text: string | undefined) => unknown

const parseRow: ParseRow = (text) => (text === undefined ? text : JSON.parse(text))

const sharedRowLengthMax = 4096
const parseShort = memoize(1024, parseRow)
const parseSharedRow: ParseRow = (text) =>
  text === undefined || text.length > sharedRowLengthMax ? parseRow(text) : parseShort(text)

/** Parsed view rows. Values may be shared, and must not be changed. */
export interface Rows {
  readonly get: (key: string, parse: ParseRow) => Effect.Effect<unknown, StorageFailed>
  /** Where many rows can be read sooner than one by one. */
  readonly getMany?: (keys: readonly string[], parse: ParseRow) => Effect.Effect<unknown[], StorageFailed>
  readonly range: (range: RowRange) => Effect.Effect<[string, unknown][], StorageFailed>
  /** For a row that points into the log, so as not to repeat what an event holds. */
  readonly event: (sequence: number) => Effect.Effect<unknown, StorageFailed>
}

export interface WritableRows extends Rows {
  /** `undefined` removes the row. */
  readonly set: (key: string, value: unknown) => void
}

export const eventIn = (record: string | undefined): unknown =>
  (parseRow(record) as { readonly event: unknown } | undefined)?.event

// The log reads each part on another thread, while this one parses the part before.
const keysPerPart = 128
const partsAtOnceMax = 2

const readMany = (log: EventLog["Service"], keys: readonly string[], parse: ParseRow) =>
  Effect.forEach(
    chunksOf(keys, keysPerPart),
    (part) => Effect.map(log.rowsAt(part), (texts) => texts.map(parse)),
    { concurrency: partsAtOnceMax },
  )

export const committedRows = (log: EventLog["Service"]): Rows => ({
  get: (key, parse) => Effect.map(log.row(key), parse),
  getMany: (keys, parse) => Effect.map(readMany(log, keys, parse), (parts) => parts.flat()),
  range: (range) => Effect.map(log.rows(range), (rows) => rows.map(([key, text]) => [key, JSON.parse(text)])),
  event: (sequence) =>
    Effect.map(log.events(sequence - 1, 1), ([found]) =>
      eventIn(found?.[0] === sequence ? found[1] : undefined),
    ),
})

/** For one transaction, during which nothing else commits: each row is read and parsed once. */
export const readOnce = (rows: Rows): Rows => {
  const known = new Map<string, Effect.Effect<unknown>>()
  const remember = (key: string, value: unknown) => (known.set(key, Effect.succeed(value)), value)
  return {
    range: rows.range,
    event: rows.event,
    get: (key, parse) => known.get(key) ?? rows.get(key, (text) => remember(key, parse(text))),
  }
}

export type Part = string | number
type Prefix<Key> = Key extends readonly [...infer Head, Part] ? Readonly<Head> | Prefix<Head> : never

export interface ScanOptions {
  /** Start past this key, given as the parts that follow the prefix. */
  readonly after?: readonly Part[] | undefined
  /** Keep only keys whose next part begins with this. */
  readonly startingWith?: string
  readonly reverse?: boolean
  readonly limit?: number | undefined
}

/** A typed family of rows. Values are plain JSON. Numbers in keys are natural, and sort as numbers. */
export interface Table<Key extends readonly Part[], Value> {
  readonly get: (rows: Rows, key: Key) => Effect.Effect<Value | undefined, StorageFailed>
  readonly getMany: (rows: Rows, keys: readonly Key[]) => Effect.Effect<(Value | undefined)[], StorageFailed>
  /** Each value with the last part of its key. */
  readonly entries: (
    rows: Rows,
    prefix: Prefix<Key>,
    options?: ScanOptions,
  ) => Effect.Effect<[string, Value][], StorageFailed>
  readonly values: (
    rows: Rows,
    prefix: Prefix<Key>,
    options?: ScanOptions,
  ) => Effect.Effect<Value[], StorageFailed>
  readonly set: (rows: WritableRows, key: Key, value: Value | undefined) => void
  readonly clear: (rows: WritableRows, prefix: Prefix<Key>) => Effect.Effect<void, StorageFailed>
}

// No id, type name or ref name holds a space, and it sorts before all that they do hold.
const separator = " "

const textOfPart = (part: Part): string => (typeof part === "number" ? String(part).padStart(16, "0") : part)

// `join` makes a flat string, which a map hashes and compares faster than one made by `+`.
const join = (start: string, parts: readonly Part[]): string => {
  const texts = [start]
  for (let index = 0; index < parts.length; index++) texts.push(textOfPart(parts[index] as Part))
  return texts.join(separator)
}

export interface TableOptions {
  /** For rows that are read again and again, and that no result of the API holds: readers share one parsed copy. */
  readonly isShared?: boolean
}

export const table = <Key extends readonly Part[], Value>(
  name: string,
  { isShared }: TableOptions = {},
): Table<Key, Value> => {
  const parse = isShared ? parseSharedRow : parseRow
  const scan = (rows: Rows, parts: readonly Part[], options: ScanOptions = {}) => {
    const start = join(name, parts)
    return rows.range({
      prefix: start + separator + (options.startingWith ?? ""),
      after: options.after && join(start, options.after),
      reverse: options.reverse,
      limit: options.limit,
    })
  }
  return {
    get: (rows, key) => rows.get(join(name, key), parse) as Effect.Effect<Value | undefined, StorageFailed>,
    getMany: (rows, keys) => {
      const texts = keys.map((key) => join(name, key))
      const found = rows.getMany?.(texts, parse) ?? Effect.forEach(texts, (key) => rows.get(key, parse))
      return found as Effect.Effect<(Value | undefined)[], StorageFailed>
    },
    entries: (rows, prefix, options) =>
      Effect.map(scan(rows, prefix, options), (found) =>
        found.map(([key, value]) => [key.slice(key.lastIndexOf(separator) + 1), value as Value]),
      ),
    values: (rows, prefix, options) =>
      Effect.map(scan(rows, prefix, options), (found) => found.map(([, value]) => value as Value)),
    set: (rows, key, value) => rows.set(join(name, key), value),
    clear: (rows, prefix) =>
      Effect.map(scan(rows, prefix), (found) => found.forEach(([key]) => rows.set(key, undefined))),
  }
}
