import { deepStrictEqual, strictEqual } from "node:assert"
import * as Effect from "effect/Effect"
import { byteOrder } from "../../src/core/bytes.ts"
import type { EventLog, LogBatch } from "../../src/ports/event-log.ts"
import { type AcceptanceCase, casesOf, type MakeAdapter } from "./acceptance-case.ts"

const batch = (
  events: Iterable<[number, string | undefined]>,
  rows: Iterable<[string, string | undefined]> = [],
  sync = false,
): LogBatch => ({ events: new Map(events), rows: new Map(rows), sync })

// UTF-16 orders the last three differently from UTF-8.
const letters = ["", " ", "a", "b", "é", "\ud7ff", "\uffff", "😀", "\u{10ffff}"]
const keys = [...new Set(letters.flatMap((first) => letters.map((second) => first + second)))].sort(byteOrder)

export const eventLogAcceptance = (make: MakeAdapter<EventLog["Service"]>): readonly AcceptanceCase[] =>
  casesOf(make, {
    *"a new log is empty, and stays so after an empty batch"(log) {
      yield* log.write(batch([], [], true))
      strictEqual(yield* log.lastSequence, 0)
      deepStrictEqual(yield* log.events(0, 10), [])
      deepStrictEqual(yield* log.rows({ prefix: "" }), [])
      strictEqual(yield* log.row("absent"), undefined)
    },

    *"events come back in the order of their numbers, in pages"(log) {
      const numbers = [1, 2, 9, 10, 100, Number.MAX_SAFE_INTEGER]
      const events = numbers.map((number): [number, string] => [number, `event ${number}`])
      yield* log.write(batch(events.toReversed(), [["row", "not an event"]], true))
      deepStrictEqual(yield* log.events(0, 100), events)
      deepStrictEqual(yield* log.events(2, 2), events.slice(2, 4))
      deepStrictEqual(yield* log.events(3, 1), events.slice(2, 3))
      deepStrictEqual(yield* log.events(0, 0), [])
      strictEqual(yield* log.lastSequence, Number.MAX_SAFE_INTEGER)
      deepStrictEqual(yield* log.rows({ prefix: "" }), [["row", "not an event"]])
    },

    *"a removed event or row is gone, and an empty one is not"(log) {
      yield* log.write(batch([[1, "old"]], [["a", "1"]]))
      yield* log.write(batch(new Map([[2, ""]]), Object.entries({ a: undefined, b: "", never: undefined })))
      yield* log.write(batch([[1, undefined]]))
      deepStrictEqual(yield* log.events(0, 10), [[2, ""]])
      deepStrictEqual(yield* log.rows({ prefix: "" }), [["b", ""]])
      strictEqual(yield* log.row("a"), undefined)
      strictEqual(yield* log.row("b"), "")
      deepStrictEqual(yield* log.rowsAt(["b", "a", "never", "b"]), ["", undefined, undefined, ""])
      deepStrictEqual(yield* log.rowsAt([]), [])
    },

    *"every range holds just the keys that it names, in byte order"(log) {
      yield* log.write(
        batch(
          [[1, "event"]],
          keys.map((key) => [key, `<${key}>`]),
        ),
      )
      for (const prefix of letters) {
        for (const after of [undefined, ...letters, "aa", "éb", "😀\uffff"]) {
          for (const reverse of [false, true]) {
            const isPast = (key: string) =>
              after === undefined || byteOrder(key, after) * (reverse ? -1 : 1) > 0
            const expected = (reverse ? keys.toReversed() : keys)
              .filter((key) => key.startsWith(prefix) && isPast(key))
              .map((key) => [key, `<${key}>`])
            deepStrictEqual(yield* log.rows({ prefix, after, reverse }), expected)
            deepStrictEqual(yield* log.rows({ prefix, after, reverse, limit: 2 }), expected.slice(0, 2))
          }
        }
      }
    },

    *"pages that may be short give everything, one after another"(log) {
      const texts = [3, 0, 5, 3, 0, 0, 0, 1].map((sizeMiB) => "x".repeat(sizeMiB * 2 ** 20))
      const events = texts.map((text, index): [number, string] => [index + 1, text])
      const rows = texts.map((text, index): [string, string] => [`k${index}`, text])
      yield* log.write(batch(events, rows))
      const mayBeShort = true
      const found: { events: typeof events; rows: typeof rows } = { events: [], rows: [] }
      for (let page; (page = yield* log.events(found.events.length, 4, { mayBeShort })).length > 0;)
        found.events.push(...page)
      const nextRows = () => log.rows({ prefix: "k", after: found.rows.at(-1)?.[0], limit: 4, mayBeShort })
      for (let page; (page = yield* nextRows()).length > 0;) found.rows.push(...page)
      deepStrictEqual(found, { events, rows })
    },

    *"a row is found by a key of any length and script"(log) {
      const long = Array.from({ length: 200 }, (_, length) => `${"k".repeat(length)}😀`)
      yield* log.write(
        batch(
          [],
          long.map((key) => [key, key]),
        ),
      )
      strictEqual(yield* log.row("k"), undefined)
      for (const key of long) strictEqual(yield* log.row(key), key)
      deepStrictEqual(yield* log.rowsAt(long.toReversed()), long.toReversed())
    },

    *"overlapping batches apply in the order of their calls, and a reader sees each whole"(log) {
      const count = 3000
      const filled = (value: string) =>
        batch(
          [],
          Array.from({ length: count }, (_, key) => [`row ${key}`, value]),
        )
      const readWhole = Effect.map(log.rows({ prefix: "row " }), (rows) => {
        strictEqual(rows.length, count)
        strictEqual(new Set(rows.map(([, value]) => value)).size, 1)
      })
      yield* log.write(filled("0"))
      const work = ["1", "2", "3"].flatMap((value) => [log.write(filled(value)), readWhole])
      yield* Effect.all(
        [...work, log.write(batch([], [["last", "a"]])), log.write(batch([], [["last", "b"]]))],
        {
          concurrency: "unbounded",
        },
      )
      strictEqual(yield* log.row("row 7"), "3")
      strictEqual(yield* log.row("last"), "b")
    },
  })
