/**
 * IndexedDB as the database that the level adapters take. `browser-level` cannot serve: it never waits for the disk, and
 * gives a read that failed as a key that is missing.
 */
import type { Bounds, LevelDatabase } from "../adapters/level/database.ts"
import { decodeUtf8Lossy, encodeUtf8 } from "../core/bytes.ts"
import { transact } from "./transaction.ts"

type Value = string | Uint8Array
type Entry = [key: string, value: Value]

const firstSliceLength = 8

// IndexedDB sorts text by UTF-16 code units, and rows are in the order of their bytes. So each byte is stored as one
// unit. Binary keys would do too, but take longer to make.
const beyondAscii = /[^\0-\x7f]+/g
const storedKey = (key: string): string =>
  key.replace(beyondAscii, (text) =>
    Array.from(encodeUtf8(text), (byte) => String.fromCharCode(byte)).join(""),
  )
const keyIn = (stored: string): string =>
  stored.replace(beyondAscii, (units) =>
    decodeUtf8Lossy(Uint8Array.from(units, (unit) => unit.charCodeAt(0))),
  )

// A view is stored with all of the buffer that it is part of.
const storedValue = (value: unknown): unknown =>
  value instanceof Uint8Array && value.length < value.buffer.byteLength ? value.slice() : value

/** Nothing if no key can lie within the bounds. */
const rangeOf = ({ gt, gte = "", lt }: Bounds): IDBKeyRange | undefined => {
  const [lower, upper] = [storedKey(gt ?? gte), storedKey(lt)]
  return lower < upper ? IDBKeyRange.bound(lower, upper, gt !== undefined, true) : undefined
}

const askForward = (store: IDBObjectStore, range: IDBKeyRange, limit: number): (() => Entry[]) => {
  const count = limit < 2 ** 32 ? limit : undefined
  const [keys, values] = [store.getAllKeys(range, count), store.getAll(range, count)]
  return () => (values.result as Value[]).map((value, index) => [keyIn(keys.result[index] as string), value])
}

const askBackward = (store: IDBObjectStore, range: IDBKeyRange, limit: number): (() => Entry[]) => {
  const entries: Entry[] = []
  const request = store.openCursor(range, "prev")
  request.onsuccess = () => {
    const cursor = request.result
    if (cursor && entries.push([keyIn(cursor.key as string), cursor.value as Value]) < limit)
      cursor.continue()
  }
  return () => entries
}

const readRange = async (connection: IDBDatabase, bounds: Bounds): Promise<Entry[]> => {
  const [range, { reverse, limit = Infinity }] = [rangeOf(bounds), bounds]
  if (range === undefined || limit === 0) return []
  return transact(connection, "entries", "read", (store) =>
    (reverse ? askBackward : askForward)(store, range, limit),
  )
}

/** The size of a value is not known until it is read, so each slice is as long as those before it suggest. */
const readPage = async (connection: IDBDatabase, bounds: Bounds, lengthMax: number, sizeMaxBytes: number) => {
  let [entries, sizeBytes, sliceLength] = [[] as Entry[], 0, firstSliceLength]
  while (entries.length < lengthMax && sizeBytes < sizeMaxBytes) {
    const [last] = entries.at(-1) ?? []
    const rest = last === undefined ? {} : bounds.reverse ? { lt: last } : { gt: last }
    const limit = Math.min(sliceLength, lengthMax - entries.length)
    const slice = await readRange(connection, { ...bounds, ...rest, limit })
    entries = entries.concat(slice)
    if (slice.length < limit) break
    sizeBytes += slice.reduce((sum, [key, value]) => sum + key.length + value.length, 0)
    const fittingCount = Math.ceil((entries.length * (sizeMaxBytes - sizeBytes)) / sizeBytes)
    sliceLength = Math.min(fittingCount, entries.length * 8)
  }
  return entries
}

export const indexedDatabase = (connection: IDBDatabase): LevelDatabase => ({
  open: async () => {},
  getMany: async (keys) =>
    keys.length === 0
      ? []
      : transact(connection, "entries", "read", (store) => {
          const requests = keys.map((key) => store.get(storedKey(key)))
          return () => requests.map(({ result }) => result as unknown)
        }),
  batch: (operations, { sync }: { sync?: boolean }) =>
    transact(connection, "entries", sync ? "strict" : "relaxed", (store) => {
      for (const { type, key, value } of operations) {
        if (type === "put") store.put(storedValue(value), storedKey(key))
        else store.delete(storedKey(key))
      }
      store.transaction.commit()
      return () => {}
    }),
  iterator: (options: Bounds & { highWaterMarkBytes: number }) => ({
    all: () => readRange(connection, options),
    nextv: (length) => readPage(connection, options, length, options.highWaterMarkBytes),
    close: async () => {},
  }),
  clear: (bounds: Bounds) =>
    transact(connection, "entries", "relaxed", (store) => {
      const range = rangeOf(bounds)
      if (range !== undefined) store.delete(range)
      return () => {}
    }),
})
