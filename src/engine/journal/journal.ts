/**
 * The commit point. Invariants: one transaction runs at a time; its events and the rows that they change are
 * written in one batch; readers see only committed rows; sequence numbers only rise.
 */
import * as Clock from "effect/Clock"
import * as Deferred from "effect/Deferred"
import * as Effect from "effect/Effect"
import * as Semaphore from "effect/Semaphore"
import type { StorageFailed } from "../../core/errors.ts"
import { EventLog } from "../../ports/event-log.ts"
import type { Event } from "../events.ts"
import { type Draft, draftOf, type Staged } from "./draft.ts"
import { makeOverlay } from "./overlay.ts"
import { committedRows, readOnce, type Rows, table } from "./table.ts"
import { TextStore } from "./text-store.ts"

export interface CommitOptions {
  /** False for what may be lost in a power cut, such as gossip from others. The default is true. */
  readonly sync?: boolean
}

export interface Journal {
  readonly rows: Rows
  readonly transact: <A, E>(
    body: (draft: Draft) => Effect.Effect<A, E>,
    options?: CommitOptions,
  ) => Effect.Effect<A, E | StorageFailed>
  readonly commit: (events: readonly Event[], options?: CommitOptions) => Effect.Effect<void, StorageFailed>
  /** Reads now and after each commit, until `read` gives something. */
  readonly until: <A, E>(read: Effect.Effect<A | undefined, E>) => Effect.Effect<A, E>
  /** Holds off all commits while `body` runs. */
  readonly exclusive: <A, E>(body: Effect.Effect<A, E>) => Effect.Effect<A, E>
}

/** The last number given out. The event that bears it may have been superseded. */
const checkpoint = table<["sequence"], number>("$journal")

/** Whether a row is the journal's own, and no view's. */
export const isBookkeeping = (key: string): boolean => key.startsWith("$")

interface Head {
  sequence: number
  nextCommit: Deferred.Deferred<void>
}

const runTransaction = Effect.fnUntraced(function* <A, E>(
  log: EventLog["Service"],
  rows: Rows,
  head: Head,
  body: (draft: Draft) => Effect.Effect<A, E>,
  options: CommitOptions | undefined,
): Effect.fn.Return<A, E | StorageFailed> {
  const overlay = makeOverlay(readOnce(rows))
  const staged: Staged = { rows: overlay, events: new Map(), texts: new TextStore(), sequence: head.sequence }
  const result = yield* body(draftOf(staged, yield* Clock.currentTimeMillis))
  if (staged.sequence === head.sequence) return result
  checkpoint.set(overlay, ["sequence"], staged.sequence)
  const events = staged.texts.entriesOf(staged.events)
  const written = log.write({ events, rows: overlay.changes, sync: options?.sync ?? true })
  yield* Effect.uninterruptible(
    Effect.map(written, () => {
      const waiting = head.nextCommit
      head.sequence = staged.sequence
      head.nextCommit = Deferred.makeUnsafe()
      Deferred.doneUnsafe(waiting, Effect.void)
    }),
  )
  return result
})

export const makeJournal: Effect.Effect<Journal, StorageFailed, EventLog> = Effect.gen(function* () {
  const log = yield* EventLog
  const rows = committedRows(log)
  const lock = yield* Semaphore.make(1)
  const exclusive: Journal["exclusive"] = (body) => lock.withPermit(body)
  const head: Head = {
    sequence: Math.max(yield* log.lastSequence, (yield* checkpoint.get(rows, ["sequence"])) ?? 0),
    nextCommit: Deferred.makeUnsafe(),
  }
  const transact: Journal["transact"] = (body, options) =>
    exclusive(runTransaction(log, rows, head, body, options))

  return {
    rows,
    transact,
    exclusive,
    commit: (events, options) =>
      transact((draft) => Effect.forEach(events, draft.emit, { discard: true }), options),
    until: Effect.fnUntraced(function* (read) {
      for (;;) {
        const committed = head.nextCommit
        const found = yield* read
        if (found !== undefined) return found
        yield* Deferred.await(committed)
      }
    }),
  }
})
