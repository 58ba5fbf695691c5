import * as Effect from "effect/Effect"
import { expect, test } from "vitest"
import { inDirectory } from "../../../tests/support/scoped.ts"
import { type LevelEventLog, openLevelEventLog } from "../level-event-log.ts"
import { type Change, writeInParts } from "./large-batch.ts"
import { eventKey, openLevel } from "./open-database.ts"
import { LogWriter } from "./writer.ts"

const before = {
  events: new Map([[1, "first"]]),
  rows: new Map([
    ["changed 🌳", "old"],
    ["emptied", ""],
    ["removed", "old"],
  ]),
  sync: true,
}
const stateBefore = {
  last: 1,
  events: [[1, "first"]],
  changed: "old",
  several: ["old", "old"],
  rows: [...before.rows],
}
const rowCount = 8000

/** About 32 MiB. `near` is called when most of it has been written. */
const large = (near = () => {}) => ({
  events: new Map([
    [1, undefined],
    [2, "second"],
  ]),
  rows: {
    *[Symbol.iterator]() {
      yield ["changed 🌳", "new"] as const
      yield ["emptied", "new"] as const
      yield ["removed", undefined] as const
      for (let index = 0; index < rowCount; index++) yield [`row ${index}`, "x".repeat(4096)] as const
      near()
    },
  },
  sync: false,
})

const stateOf = (log: LevelEventLog) =>
  Effect.all(
    {
      last: log.lastSequence,
      events: log.events(0, 10),
      changed: log.row("changed 🌳"),
      several: log.rowsAt(["changed 🌳", "removed"]),
      rows: log.rows({ prefix: "", limit: 5 }),
    },
    { concurrency: "unbounded" },
  )

const stateAfter = {
  last: 2,
  events: [[2, "second"]],
  changed: "new",
  several: ["new", undefined],
  rowCount: rowCount + 2,
}
const countedStateOf = (log: LevelEventLog) =>
  Effect.zipWith(stateOf(log), log.rows({ prefix: "" }), (state, rows) => ({
    ...state,
    rowCount: rows.length,
  }))

const keysIn = async (directory: string) => {
  const database = await openLevel(directory, false)
  return database
    .keys()
    .all()
    .finally(() => database.close())
}

test(
  "no part of a large batch is seen before all of it is, and it leaves no notes behind",
  inDirectory(function* (directory) {
    yield* Effect.scoped(
      Effect.gen(function* () {
        const log = yield* openLevelEventLog(directory)
        yield* log.write(before)
        let meanwhile
        yield* log.write(large(() => void (meanwhile = Effect.runPromise(stateOf(log)))))
        expect(yield* Effect.promise(() => meanwhile!)).toEqual(stateBefore)
        expect(yield* countedStateOf(log)).toMatchObject(stateAfter)
      }),
    )
    expect((yield* Effect.promise(() => keysIn(directory))).filter((key) => !/^[er]/.test(key))).toEqual([])
    expect(yield* countedStateOf(yield* openLevelEventLog(directory))).toMatchObject(stateAfter)
  }),
)

test(
  "a large batch that a crash cut short is undone on opening, and can be written again",
  inDirectory(function* (directory) {
    yield* Effect.promise(async () => {
      const database = await openLevel(directory, true)
      const write = (changes: readonly Change[]) =>
        database.batch(
          changes.map(([key, value]) =>
            value === undefined ? { type: "del", key } : { type: "put", key, value },
          ),
        )
      await new LogWriter(directory, database).write(before)
      const rows = [...large().rows].map(([key, value]) => [`r${key}`, value] as const)
      let partCount = 0
      const dying = (changes: readonly Change[]) =>
        ++partCount > 10 ? Promise.reject(new Error("killed")) : write(changes)
      await expect(
        writeInParts(
          database,
          dying,
          [
            [eventKey(1), undefined],
            [eventKey(2), "second"],
          ],
          rows.values(),
        ),
      ).rejects.toThrow("killed")
      await database.close()
    })
    expect((yield* Effect.promise(() => keysIn(directory))).length).toBeGreaterThan(rowCount / 2)
    const log = yield* openLevelEventLog(directory)
    expect([log.setAside, yield* stateOf(log)]).toEqual([undefined, stateBefore])
    yield* log.write(large())
    expect(yield* countedStateOf(log)).toMatchObject(stateAfter)
  }),
)

test(
  "a large batch that fails leaves no trace, then or after the next write",
  inDirectory(function* (directory) {
    const log = yield* openLevelEventLog(directory)
    yield* log.write(before)
    const failing = large(() => {
      throw new Error("no more rows")
    })
    expect(yield* Effect.flip(log.write(failing))).toMatchObject({ _tag: "StorageFailed" })
    expect(yield* stateOf(log)).toEqual(stateBefore)
    yield* log.write({ events: new Map(), rows: [["later", "kept"]], sync: true })
    expect(yield* stateOf(log)).toEqual({
      ...stateBefore,
      rows: stateBefore.rows.toSpliced(2, 0, ["later", "kept"]),
    })
  }),
)
