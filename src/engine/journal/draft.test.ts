import * as Effect from "effect/Effect"
import { expect, test } from "vitest"
import { makeMemoryEventLog } from "../../adapters/memory-event-log.ts"
import { keyPairFromSeed } from "../../core/signature.ts"
import { EventLog } from "../../ports/event-log.ts"
import { learnedNodes } from "../network/events.ts"
import { makeJournal } from "./journal.ts"

const [stored, staged, fresh] = [1, 2, 3].map((byte) => keyPairFromSeed(Buffer.alloc(32, byte)).id)

// A later one supersedes the event before it, so this changes rows and earlier events alike.
const learn = (draft, alias, ...nodes) =>
  Effect.forEach(nodes, (node) => draft.emit({ _tag: "NodeLearned", node, alias, addresses: [] }))

/** What a transaction sees after `between`, and what it leaves in the log. */
const outcomeWith = (between) => {
  const log = makeMemoryEventLog()
  return Effect.gen(function* () {
    const journal = yield* makeJournal
    yield* journal.transact((draft) => learn(draft, "first", stored))
    const seen = yield* journal.transact(
      Effect.fnUntraced(function* (draft) {
        yield* draft.attempt((part) => learn(part, "second", staged))
        yield* Effect.exit(between(draft))
        const aliases = yield* learnedNodes.entries(draft.rows, [])
        yield* learn(draft, "last", fresh)
        return aliases
      }),
    )
    const events = (yield* log.events(0, 100)).map(([sequence, text]) => [sequence, JSON.parse(text).event])
    return { seen, events, rows: yield* log.rows({ prefix: "" }) }
  }).pipe(Effect.provideService(EventLog, log), Effect.runPromise)
}

const changeAll = (draft) =>
  Effect.andThen(learn(draft, "undone", stored, staged, fresh), learnedNodes.values(draft.rows, []))

test.each([
  ["fails", (part) => Effect.andThen(changeAll(part), Effect.fail("no"))],
  ["dies", (part) => Effect.andThen(changeAll(part), Effect.die("no"))],
  [
    "fails after a part of it succeeded",
    (part) => Effect.andThen(part.attempt(changeAll), Effect.fail("no")),
  ],
])("an attempt that %s leaves no trace", async (_, body) => {
  const untouched = await outcomeWith(() => Effect.void)
  expect(await outcomeWith((draft) => draft.attempt(body))).toEqual(untouched)
  expect(await outcomeWith((draft) => draft.attempt(changeAll))).not.toEqual(untouched)
})
