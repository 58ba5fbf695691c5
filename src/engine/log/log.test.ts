import * as Deferred from "effect/Deferred"
import * as Effect from "effect/Effect"
import * as Fiber from "effect/Fiber"
import * as Logger from "effect/Logger"
import { describe, expect, test } from "vitest"
import { makeMemoryEventLog } from "../../adapters/memory-event-log.ts"
import { StorageFailed } from "../../core/errors.ts"
import { repoIdFromOid } from "../../core/ids.ts"
import { keyPairFromSeed } from "../../core/signature.ts"
import { EventLog } from "../../ports/event-log.ts"
import { changes } from "../views/changes.ts"
import { namespaceRefs } from "../views/repositories.ts"
import { checkedLog } from "./checked-log.ts"
import { makeLog } from "./log.ts"
import { Overlay } from "./overlay.ts"
import { layered, noRows, storedRows } from "./row-store.ts"

const oid = (digit: number) => String(digit).repeat(40)
const [orchard, cellar] = [1, 2].map((digit) => repoIdFromOid(oid(digit)))
const namespace = keyPairFromSeed(new Uint8Array(32)).id

const open = (port) => Effect.provideService(makeLog, EventLog, port)
const run = (body) => Effect.runPromise(Effect.provide(Effect.gen(body), Logger.layer([])))

const add = (transaction, repo) =>
  transaction.emit({ _tag: "RepositoryAdded", repo, identity: oid(0), document: "" })
const move = (transaction, repo, refs) =>
  transaction.emit({ _tag: "RefsChanged", repo, namespace, origin: "fetch", refs, notify: false })

/** Enough to be staged in several portions. It also removes one ref and moves another. */
const moveMany = Effect.fnUntraced(function* (transaction) {
  yield* move(transaction, orchard, { "refs/heads/gone": null, "refs/heads/main": oid(2) })
  for (let part = 0; part < 10; part++) {
    const names = Array.from({ length: 1000 }, (_, index) => `refs/tags/${part}-${index}`)
    yield* move(transaction, orchard, Object.fromEntries(names.map((name) => [name, oid(3)])))
  }
})

const starts = {
  "a stored repository": {
    prepare: (log) =>
      log.change(orchard, (transaction) =>
        Effect.andThen(
          add(transaction, orchard),
          move(transaction, orchard, { "refs/heads/gone": oid(1), "refs/heads/main": oid(1) }),
        ),
      ),
    change: moveMany,
  },
  "a new one": {
    prepare: () => Effect.void,
    change: (transaction) => Effect.andThen(add(transaction, orchard), moveMany(transaction)),
  },
}

const seen = Effect.fnUntraced(function* ({ rows }) {
  const refs = yield* namespaceRefs(rows, orchard, namespace)
  const feed = (yield* changes.values(rows, [])).filter(({ repo }) => repo === orchard)
  return {
    count: refs.size,
    main: refs.get("refs/heads/main"),
    gone: refs.get("refs/heads/gone"),
    changeCount: feed.length,
  }
})

const rowCount = (port) => Effect.map(port.rows({ prefix: "" }), ({ length }) => length)

describe.each(Object.entries(starts))("a large change of %s", (_, { prepare, change }) => {
  test("is seen by nobody before its commit, and others commit meanwhile", () =>
    run(function* () {
      const log = yield* open(makeMemoryEventLog())
      yield* prepare(log)
      const before = yield* seen(log)
      const [staged, released] = [Deferred.makeUnsafe(), Deferred.makeUnsafe()]
      const held = Effect.fnUntraced(function* (transaction) {
        yield* change(transaction)
        yield* Deferred.succeed(staged, yield* seen(transaction))
        yield* Deferred.await(released)
      })
      const changing = yield* Effect.forkChild(log.change(orchard, held, { isBulk: true }))
      expect(yield* Deferred.await(staged)).toMatchObject({ count: 10_001, main: oid(2), gone: undefined })
      yield* log.change(cellar, (transaction) => add(transaction, cellar))
      expect(yield* seen(log)).toEqual(before)
      const cursor = (yield* changes.values(log.rows, [])).at(-1).cursor

      yield* Deferred.succeed(released, undefined)
      yield* Fiber.join(changing)
      const after = yield* seen(log)
      expect(after).toMatchObject({ count: 10_001, main: oid(2), gone: undefined })
      const news = yield* changes.values(log.rows, [], { after: [cursor] })
      expect(news).toHaveLength(after.changeCount - before.changeCount)
      expect(news.length).toBeGreaterThan(10)
      expect((yield* log.audit()).wrongRows).toEqual([])
    }))

  test("leaves no row behind if it fails", () =>
    run(function* () {
      const port = makeMemoryEventLog()
      const log = yield* open(port)
      yield* prepare(log)
      const before = yield* rowCount(port)
      const failing = (transaction) => Effect.andThen(change(transaction), Effect.fail("no"))
      expect(yield* Effect.flip(log.change(orchard, failing, { isBulk: true }))).toBe("no")
      expect(yield* rowCount(port)).toBe(before)
    }))

  test("is there whole or not at all, whichever write is the last that the disk takes", () =>
    run(function* () {
      const outcomes = new Map()
      for (let allowed = 0, wasRefused = true; wasRefused; allowed += 2) {
        const port = makeMemoryEventLog()
        yield* prepare(yield* open(port))
        let left = allowed
        const full = new StorageFailed({ reason: "full", message: "Full." })
        const log = yield* open({
          ...port,
          write: (batch) => Effect.suspend(() => (left-- > 0 ? port.write(batch) : full)),
        })
        const isCommitted = yield* Effect.isSuccess(log.change(orchard, change, { isBulk: true }))
        wasRefused = left < 0
        const { count } = yield* seen(log)
        if (allowed % 4 === 0) port.crash()

        const state = { ...(yield* seen(yield* open(port))), rowCount: yield* rowCount(port) }
        expect([count > 10_000, state.count]).toEqual([isCommitted, count])
        expect(state).toEqual(outcomes.get(isCommitted) ?? state)
        outcomes.set(isCommitted, state)
      }
      expect(outcomes.size).toBe(2)
    }))
})

test.each([
  ["fails", (change) => (part) => Effect.andThen(change(part), Effect.fail("no"))],
  ["dies", (change) => (part) => Effect.andThen(change(part), Effect.die("no"))],
  [
    "fails after a part of it succeeded",
    (change) => (part) => Effect.andThen(part.attempt(change), Effect.fail("no")),
  ],
])("an attempt that %s leaves no trace", (_, ending) =>
  run(function* () {
    const log = yield* open(makeMemoryEventLog())
    const moveMain = (digit) => (part) => move(part, orchard, { "refs/heads/main": oid(digit) })
    const events = yield* log.change(
      orchard,
      Effect.fnUntraced(function* (transaction) {
        yield* add(transaction, orchard)
        yield* transaction.attempt(moveMain(1))
        yield* Effect.exit(transaction.attempt(ending(moveMain(2))))
        return transaction.events
      }),
    )
    expect([events.length, yield* seen(log)]).toMatchObject([2, { main: oid(1), changeCount: 2 }])
  }),
)

test("a row that holds null is not taken for one that is removed", () =>
  run(function* () {
    const port = makeMemoryEventLog()
    const changed = new Overlay(noRows)
    changed.set("redacted", null)
    changed.set("removed", undefined)
    const checked = checkedLog(port, () => {})
    yield* checked.write([], [...changed.eachWritten("", { keepsRemovals: true })], true)
    for (const rows of [changed, layered(storedRows(checked, ""), noRows)]) {
      expect(yield* rows.getMany(["redacted", "removed"])).toEqual([null, undefined])
      expect([yield* rows.get("redacted"), yield* rows.range({ prefix: "" })]).toEqual([
        null,
        [["redacted", null]],
      ])
    }
  }))

test("writes that come during an audit are not taken for damage, and outlive a rebuild", () =>
  run(function* () {
    const log = yield* open(makeMemoryEventLog())
    yield* log.change(orchard, starts["a new one"].change, { isBulk: true })
    let count = 0
    const write = Effect.suspend(() =>
      Effect.all([
        log.change(orchard, (transaction) => move(transaction, orchard, { [`refs/heads/${count}`]: oid(4) })),
        log.commit([{ _tag: "NodeLearned", node: namespace, alias: `${count}`, addresses: [] }]),
        Effect.sync(() => count++),
        Effect.yieldNow,
      ]),
    )
    const writing = yield* Effect.forkChild(Effect.forever(Effect.uninterruptible(write)))
    expect(yield* log.audit()).toEqual({ wrongRows: [], lostEventCount: 0, hasDamagedEvents: false })
    yield* log.rememberDamage
    expect(yield* log.rebuild).toMatchObject({ wrongRows: [], isDone: true })
    yield* Fiber.interrupt(writing)
    expect([count > 2, (yield* seen(log)).count]).toEqual([true, 10_001 + count])
    expect((yield* log.audit()).wrongRows).toEqual([])
  }))
