/** Typed families of rows. Each is either the node's, or one that every repository has of its own. */
import * as Effect from "effect/Effect"
import type { RepoId } from "../../core/ids.ts"
import type { Read } from "./checked-log.ts"
import type { Overlay } from "./overlay.ts"
import type { RowStore } from "./row-store.ts"

/** The rows of all the views. */
export interface Rows {
  readonly node: RowStore
  readonly repository: (repo: RepoId) => RowStore
}

export interface WritableNodeRows extends Rows {
  readonly node: Overlay
}

export interface WritableRepositoryRows extends Rows {
  readonly repository: (repo: RepoId) => Overlay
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

/** Values are plain JSON. Numbers in keys are natural, and sort as numbers. */
export interface Table<Key extends readonly Part[], Value, Writable extends Rows> {
  readonly get: (rows: Rows, key: Key) => Read<Value | undefined>
  /** The keys must all be of one repository. */
  readonly getMany: (rows: Rows, keys: readonly Key[]) => Read<(Value | undefined)[]>
  /** Each value with the last part of its key. */
  readonly entries: (rows: Rows, prefix: Prefix<Key>, options?: ScanOptions) => Read<[string, Value][]>
  readonly values: (rows: Rows, prefix: Prefix<Key>, options?: ScanOptions) => Read<Value[]>
  readonly set: (rows: Writable, key: Key, value: Value | undefined) => void
  readonly clear: (rows: Writable, prefix: Prefix<Key>) => Read<void>
}

// No id, type name or ref name holds a space, and it sorts before all that they do hold.
const separator = " "

const textOfPart = (part: Part): string => (typeof part === "number" ? String(part).padStart(16, "0") : part)

const join = (start: string, parts: readonly Part[]): string =>
  parts.reduce<string>((key, part) => key + separator + textOfPart(part), start)

/** `locate` gives the store that a key belongs to, and the parts that name it there. */
const tableIn = <Key extends readonly Part[], Value, Writable extends Rows>(
  name: string,
  locate: (rows: Rows, key: readonly Part[]) => readonly [RowStore, readonly Part[]],
): Table<Key, Value, Writable> => {
  const placeOf = (rows: Rows, key: readonly Part[]) => {
    const [store, parts] = locate(rows, key)
    return { store, text: join(name, parts) }
  }
  const scan = (rows: Rows, prefix: readonly Part[], options: ScanOptions = {}) => {
    const { store, text } = placeOf(rows, prefix)
    return store.range({
      prefix: text + separator + (options.startingWith ?? ""),
      after: options.after && join(text, options.after),
      reverse: options.reverse,
      limit: options.limit,
    }) as Read<[string, Value][]>
  }
  return {
    get: (rows, key) => {
      const { store, text } = placeOf(rows, key)
      return store.get(text) as Read<Value | undefined>
    },
    getMany: (rows, keys) => {
      const places = keys.map((key) => placeOf(rows, key))
      const found = places[0]?.store.getMany(places.map(({ text }) => text)) ?? Effect.succeed([])
      return found as Read<(Value | undefined)[]>
    },
    entries: (rows, prefix, options) =>
      Effect.map(scan(rows, prefix, options), (found) =>
        found.map(([key, value]) => [key.slice(key.lastIndexOf(separator) + 1), value]),
      ),
    values: (rows, prefix, options) =>
      Effect.map(scan(rows, prefix, options), (found) => found.map(([, value]) => value)),
    set: (rows, key, value) => {
      const { store, text } = placeOf(rows, key)
      ;(store as Overlay).set(text, value)
    },
    clear: (rows, prefix) =>
      Effect.map(scan(rows, prefix), (found) => {
        const store = placeOf(rows, prefix).store as Overlay
        for (const [key] of found) store.set(key, undefined)
      }),
  }
}

export const nodeTable = <Key extends readonly Part[], Value>(
  name: string,
): Table<Key, Value, WritableNodeRows> => tableIn(name, (rows, key) => [rows.node, key])

/** Every key and every prefix begins with the repository. */
export const repositoryTable = <Key extends readonly [RepoId, ...Part[]], Value>(
  name: string,
): Table<Key, Value, WritableRepositoryRows> =>
  tableIn(name, (rows, key) => [rows.repository(key[0] as RepoId), key.slice(1)])

const cacheMark = "~"

/** Rows of a repository that follow from no event. They go when its views do, and nothing may depend on them. */
export const cacheTable = <Key extends readonly [RepoId, ...Part[]], Value>(
  name: string,
): Table<Key, Value, WritableRepositoryRows> => repositoryTable(cacheMark + name)

export const isCacheKey = (key: string): boolean => key.startsWith(cacheMark)
