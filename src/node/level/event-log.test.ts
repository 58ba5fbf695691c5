import {
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  symlinkSync,
  truncateSync,
  writeFileSync,
} from "node:fs"
import { join } from "node:path"
import * as Effect from "effect/Effect"
import { expect, test } from "vitest"
import { inDirectory } from "../../../tests/support/scoped.ts"
import { openLevelEventLog } from "./event-log.ts"

const batch = (sequence: number, text = "x".repeat(500)) => ({
  events: new Map([[sequence, text]]),
  rows: new Map([["last", String(sequence)]]),
  sync: true,
})

const fill = Effect.fnUntraced(function* (directory: string) {
  const log = yield* openLevelEventLog(directory)
  const first = (yield* log.lastSequence) + 1
  for (let sequence = first; sequence < first + 20; sequence++) yield* log.write(batch(sequence))
}, Effect.scoped)

const fileIn = (directory: string, pattern: RegExp) =>
  join(
    directory,
    "log",
    readdirSync(join(directory, "log")).find((name) => pattern.test(name))!,
  )

const overwrite = (path: string, start: number, end: number) =>
  writeFileSync(path, readFileSync(path).fill(0xff, start, end))

const snapshot = (directory: string) =>
  readdirSync(directory, { recursive: true, encoding: "utf8" }).map((name) => [
    name,
    statSync(join(directory, name)).mtimeMs,
  ])

test(
  "a log opens again with all that it held",
  inDirectory(function* (directory) {
    yield* fill(directory)
    expect(readdirSync(join(directory, "log"))).not.toContain("open")
    // As after a crash, when every table is verified.
    writeFileSync(join(directory, "log/open"), "")
    const log = yield* openLevelEventLog(directory)
    expect([yield* log.lastSequence, yield* log.row("last"), log.setAside, log.wasDeleted]).toEqual([
      20,
      "20",
      undefined,
      false,
    ])
  }),
)

test(
  "a newer format is refused and left untouched",
  inDirectory(function* (directory) {
    yield* fill(directory)
    writeFileSync(join(directory, "format"), "3\n")
    const before = snapshot(directory)
    expect(yield* Effect.flip(openLevelEventLog(directory))).toMatchObject({
      _tag: "FormatTooNew",
      message: expect.stringContaining("format 3"),
    })
    expect(snapshot(directory)).toEqual(before)
  }),
)

test(
  "a second opening is refused, by whatever path",
  inDirectory(function* (directory) {
    yield* openLevelEventLog(join(directory, "real"))
    symlinkSync(join(directory, "real"), join(directory, "link"))
    expect((yield* Effect.flip(openLevelEventLog(join(directory, "link"))))._tag).toBe("HomeLocked")
  }),
)

test.each(
  Object.entries({
    "a missing CURRENT": (directory: string) => rmSync(fileIn(directory, /CURRENT/)),
    "an empty CURRENT": (directory: string) => truncateSync(fileIn(directory, /CURRENT/)),
    "a missing manifest": (directory: string) => rmSync(fileIn(directory, /MANIFEST/)),
    "a damaged manifest": (directory: string) => overwrite(fileIn(directory, /MANIFEST/), 10, 20),
    "a missing table": (directory: string) => rmSync(fileIn(directory, /\.ldb$/)),
    "a table cut short": (directory: string) => truncateSync(fileIn(directory, /\.ldb$/), 100),
    "a changed byte in a table, after a crash": (directory: string) => {
      writeFileSync(join(directory, "log/open"), "")
      overwrite(fileIn(directory, /\.ldb$/), 30, 31)
    },
    "a missing write-ahead file": (directory: string) => rmSync(fileIn(directory, /\.log$/)),
    "a write-ahead file cut short": (directory: string) => truncateSync(fileIn(directory, /\.log$/), 1000),
    "a damaged record after a kill": (directory: string) => {
      rmSync(fileIn(directory, /durable/))
      overwrite(fileIn(directory, /\.log$/), 1000, 1004)
    },
  }),
)("%s sets the database aside", (_, damage) =>
  inDirectory(function* (directory) {
    yield* fill(directory)
    yield* fill(directory)
    damage(directory)
    yield* Effect.scoped(
      Effect.gen(function* () {
        const log = yield* openLevelEventLog(directory)
        expect(readdirSync(log.setAside!).join()).toMatch(/\.ldb|\.log/)
        expect(yield* log.lastSequence).toBe(0)
        yield* log.write(batch(1))
      }),
    )
    expect((yield* openLevelEventLog(directory)).setAside).toBeUndefined()
  })(),
)

test(
  "a block that cannot be decoded fails one call, and the rest of the database is kept",
  inDirectory(function* (directory) {
    yield* Effect.scoped(
      Effect.gen(function* () {
        const log = yield* openLevelEventLog(directory)
        for (let sequence = 1; sequence < 100; sequence++) yield* log.write(batch(sequence))
      }),
    )
    yield* fill(directory)
    overwrite(fileIn(directory, /\.ldb$/), 0, 8)
    const reading = Effect.gen(function* () {
      const log = yield* openLevelEventLog(directory)
      expect(yield* Effect.flip(log.events(0, 1000))).toMatchObject({ reason: "damaged" })
      yield* log.write(batch(120))
      return yield* log.events(0, 1000)
    })
    const kept = yield* Effect.scoped(reading)
    expect([kept.length > 100, kept.length < 120, kept.at(-1)[0]]).toEqual([true, true, 120])
    const again = yield* openLevelEventLog(directory)
    expect([again.setAside, yield* again.events(0, 1000)]).toEqual([undefined, kept])
  }),
)

test(
  "a log whose newest events were removed on purpose is not taken for one that was cut short",
  inDirectory(function* (directory) {
    yield* fill(directory)
    const events = new Map([21, 20, 19].map((sequence) => [sequence, undefined]))
    yield* Effect.scoped(
      Effect.flatMap(openLevelEventLog(directory), (log) => log.write({ events, rows: [], sync: false })),
    )
    yield* Effect.scoped(
      Effect.flatMap(openLevelEventLog(directory), (log) =>
        log.write({ events: [[2, undefined]], rows: [], sync: false }),
      ),
    )
    const log = yield* openLevelEventLog(directory)
    expect([log.setAside, yield* log.lastSequence, yield* log.row("last")]).toEqual([undefined, 18, "20"])
  }),
)

test(
  "a deleted database is reported once",
  inDirectory(function* (directory) {
    yield* fill(directory)
    rmSync(join(directory, "log"), { recursive: true })
    const wasDeleted = Effect.scoped(Effect.map(openLevelEventLog(directory), (log) => log.wasDeleted))
    expect([yield* wasDeleted, yield* wasDeleted]).toEqual([true, false])
  }),
)

test("a page that may be short holds few long texts, and as many short ones as were asked for", () =>
  inDirectory(function* (directory) {
    const log = yield* openLevelEventLog(directory)
    const texts = Array.from({ length: 20 }, (_, index) => "x".repeat(index < 10 ? 10 : 3 * 2 ** 20))
    yield* log.write({
      events: texts.map((text, index) => [index + 1, text]),
      rows: texts.map((text, index) => [`k${10 + index}`, text]),
      sync: false,
    })
    const mayBeShort = true
    const pages = yield* Effect.all([
      log.events(0, 8, { mayBeShort }),
      log.events(10, 8, { mayBeShort }),
      log.rows({ prefix: "k1", limit: 8, mayBeShort }),
      log.rows({ prefix: "k2", limit: 8, mayBeShort }),
    ])
    expect(pages.map(({ length }) => length)).toEqual([8, 2, 8, 2])
  }))
