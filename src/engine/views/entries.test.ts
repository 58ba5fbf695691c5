import * as Effect from "effect/Effect"
import { expect, test } from "vitest"
import { makeMemoryEventLog } from "../../adapters/memory-event-log.ts"
import { trialOperation } from "../../core/cob/operation.ts"
import { repoIdFromOid } from "../../core/ids.ts"
import { keyPairFromSeed } from "../../core/signature.ts"
import { EventLog } from "../../ports/event-log.ts"
import { makeJournal } from "../journal/journal.ts"
import { rebuildViews } from "../journal/rebuild.ts"
import { entriesOf, entryOf } from "./entries.ts"

const author = keyPairFromSeed(Buffer.alloc(32, 1)).id
const [root, left, right] = ["a", "b", "c"].map((digit) => digit.repeat(40))
const [repo, type] = [repoIdFromOid(root), "com.example.note"]
const key = [repo, type, root]

const operation = (id, parents, text) => ({
  ...trialOperation(type, author, [`{"text":"${text}"}`]),
  id,
  parents,
})
const update = (head, entries) => ({
  _tag: "ObjectUpdated",
  repo,
  type,
  id: root,
  heads: { [author]: head },
  entries,
  facts: {},
})

const withJournal = (body) => {
  const log = makeMemoryEventLog()
  return Effect.runPromise(
    Effect.flatMap(Effect.provideService(makeJournal, EventLog, log), (journal) =>
      Effect.gen(() => body(journal, log)),
    ),
  )
}

test.each([
  { size: "short", text: "pear", copiesInRows: 0 },
  { size: "long", text: "pear".repeat(10_000), copiesInRows: 2 },
])(
  "a $size history that arrives whole reads the same before and after its commit",
  ({ text, copiesInRows }) =>
    withJournal(function* (journal, log) {
      const given = [operation(root, [], text), operation(left, [root], text)]
      const read = (rows) =>
        Effect.all([entriesOf(rows, key), entryOf(rows, key, left), entryOf(rows, key, right)])
      const expected = [new Map(given.map((entry) => [entry.id, entry])), given[1], undefined]
      const staged = yield* journal.transact((draft) =>
        Effect.andThen(draft.emit(update(left, given)), read(draft.rows)),
      )
      expect([staged, yield* read(journal.rows)]).toEqual([expected, expected])
      const rows = yield* log.rows({ prefix: "entry " })
      expect(rows.filter(([, row]) => row.includes("pear"))).toHaveLength(copiesInRows)
    }),
)

test("an entry that no ref leads to is gone, though its event stays", () =>
  withJournal(function* (journal, log) {
    const [first, dropped, kept] = [
      operation(root, [], "1"),
      operation(left, [root], "2"),
      operation(right, [root], "3"),
    ]
    yield* journal.commit([update(left, [first, dropped])])
    yield* journal.commit([update(right, [kept])])
    expect([...(yield* entriesOf(journal.rows, key)).values()]).toEqual([first, kept])
    expect(yield* entryOf(journal.rows, key, left)).toBeUndefined()
    expect(yield* rebuildViews(journal, log, { mend: false })).toEqual([])
  }))

test("an entry whose event is missing is reported as damage", () =>
  withJournal(function* (journal, log) {
    yield* journal.commit([
      update(left, [operation(root, [], "1"), operation(left, [root], "2")]),
      { _tag: "RefsFlushed", repo },
    ])
    yield* log.write({ events: new Map([[1, undefined]]), rows: [], sync: true })
    for (const read of [entriesOf(journal.rows, key), entryOf(journal.rows, key, root)])
      expect(yield* Effect.flip(read)).toMatchObject({ _tag: "StorageFailed", reason: "damaged" })
  }))
