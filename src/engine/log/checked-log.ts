/**
 * The log's port, with a checksum in front of every event and row. It covers the key too, so a value that has turned
 * up under another name fails as well. LevelDB checks nothing when it reads a table, and other stores may not either.
 */
import * as Effect from "effect/Effect"
import { byteOrder } from "../../core/bytes.ts"
import { StorageFailed } from "../../core/errors.ts"
import { crc32 } from "../../core/git/zlib.ts"
import type { EventLog, RowRange } from "../../ports/event-log.ts"

export type Read<A> = Effect.Effect<A, StorageFailed>

/** `undefined` removes it. */
export type Written<Key> = readonly [key: Key, text: string | undefined]

const checksumLength = 8

const checksumOf = (key: string | number, text: string): string =>
  crc32(text, crc32(`${key} `))
    .toString(16)
    .padStart(checksumLength, "0")

const seal = <Key extends string | number>([key, text]: Written<Key>): Written<Key> => [
  key,
  text === undefined ? undefined : checksumOf(key, text) + text,
]

/** The text that was stored, or nothing if it is damaged. */
export const unseal = (key: string | number, stored: string): string | undefined => {
  const text = stored.slice(checksumLength)
  return stored.startsWith(checksumOf(key, text)) ? text : undefined
}

/** Where a scan of unchecked rows goes on. Nothing at its end, and nothing if a damaged key would lead it in a circle. */
export const pastPage = (page: readonly Written<string>[], after = ""): string | undefined => {
  const last = page.at(-1)?.[0]
  return last !== undefined && byteOrder(last, after) > 0 ? last : undefined
}

export interface CheckedLog {
  /** For the repair, which has to read on past damage. */
  readonly unchecked: Omit<EventLog["Service"], "write">
  readonly row: (key: string) => Read<string | undefined>
  readonly rowsAt: (keys: readonly string[]) => Read<(string | undefined)[]>
  readonly rows: (range: RowRange) => Read<[string, string][]>
  readonly write: (events: Written<number>[], rows: Written<string>[], sync: boolean) => Read<void>
}

export const logDamage = (cause: string): StorageFailed =>
  new StorageFailed({
    reason: "damaged",
    message: `The event log is damaged: ${cause}. Try again, or repair it with \`rad doctor --rebuild\` or \`node.rebuildViews()\`.`,
  })

export const checkedLog = (log: EventLog["Service"], onDamage: () => void): CheckedLog => {
  const failed = (error: StorageFailed): Read<never> => {
    if (error.reason === "damaged") onDamage()
    return Effect.fail(error)
  }
  const textOf = (key: string, stored: string): string => {
    const text = unseal(key, stored)
    if (text === undefined) throw logDamage(`the row ${JSON.stringify(key)} fails its checksum`)
    return text
  }
  const checking = <A, B>(read: Read<A>, check: (found: A) => B): Read<B> =>
    Effect.matchEffect(read, {
      onFailure: failed,
      onSuccess: (found) => {
        try {
          return Effect.succeed(check(found))
        } catch (error) {
          return failed(error as StorageFailed)
        }
      },
    })

  return {
    unchecked: {
      events: (after, limit, options) => Effect.catch(log.events(after, limit, options), failed),
      lastSequence: Effect.catch(log.lastSequence, failed),
      row: (key) => Effect.catch(log.row(key), failed),
      rowsAt: (keys) => Effect.catch(log.rowsAt(keys), failed),
      rows: (range) => Effect.catch(log.rows(range), failed),
    },
    row: (key) => checking(log.row(key), (stored) => (stored === undefined ? stored : textOf(key, stored))),
    rowsAt: (keys) =>
      checking(log.rowsAt(keys), (found) =>
        found.map((stored, index) => (stored === undefined ? stored : textOf(keys[index] as string, stored))),
      ),
    rows: (range) =>
      checking(log.rows(range), (found) => found.map(([key, stored]) => [key, textOf(key, stored)])),
    write: (events, rows, sync) =>
      Effect.catch(log.write({ events: events.map(seal), rows: rows.map(seal), sync }), failed),
  }
}
