/** A change to one repository, from its first event to its commit. Its caller holds that repository's lock. */
import * as Clock from "effect/Clock"
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import type { StorageFailed } from "../../core/errors.ts"
import type { RepoId } from "../../core/ids.ts"
import type { Event, EventRecord } from "../events.ts"
import type { Read } from "./checked-log.ts"
import { Overlay } from "./overlay.ts"
import { applyInRepository, type PendingEvent } from "./pending.ts"
import { beginStaging, rowsPerPortion, settle, type Staging } from "./staging.ts"
import { appendAll, type LogStore } from "./store.ts"
import type { Rows } from "./table.ts"

export interface LogTransaction {
  /** The repository's rows already show the events emitted so far. The node's rows will at the commit. */
  readonly rows: Rows
  readonly emit: (event: Event) => Read<PendingEvent>
  /** Runs a part of the change that leaves no trace if it fails. Nothing else may emit meanwhile. */
  readonly attempt: <A, E>(part: (transaction: LogTransaction) => Effect.Effect<A, E>) => Effect.Effect<A, E>
  /** The events so far, but for those of objects, which are the bulk of a change. */
  readonly events: readonly Event[]
  /** The length of the events that it holds in memory. */
  readonly textLength: () => number
}

export interface ChangeOptions {
  /** For an intake, which may be of any size. It is staged if it outgrows a batch, and then no event gets its number before the commit. */
  readonly isBulk?: boolean
  /** The events say again what the log has said before, so the feed and the inbox get nothing. */
  readonly repeats?: boolean
}

const batchLengthMax = 1024 * 1024

interface Contents {
  readonly changed: Overlay
  readonly pending: PendingEvent[]
  readonly events: Event[]
  textLength: number
}

const contentsOver = (changed: Overlay): Contents => ({ changed, pending: [], events: [], textLength: 0 })

const transactionOf = (
  committed: Rows,
  repo: RepoId,
  stamp: Pick<EventRecord, "time" | "repeats">,
  contents: Contents,
  whenFull: Read<void>,
): LogTransaction => {
  const { changed, pending, events } = contents
  const { time, repeats } = stamp
  const rows = { node: committed.node, repository: () => changed }
  const isFull = () => contents.textLength > batchLengthMax || changed.changes.size > 2 * rowsPerPortion
  return {
    rows: { node: committed.node, repository: (id) => (id === repo ? changed : committed.repository(id)) },
    events,
    textLength: () => contents.textLength,
    emit: (event) =>
      Effect.flatMap(
        Effect.suspend(() => applyInRepository(rows, { version: 1, time, repeats, event })),
        (applied) => {
          pending.push(applied)
          if (event._tag !== "ObjectUpdated") events.push(event)
          contents.textLength += applied.text.length
          return isFull() ? Effect.as(whenFull, applied) : Effect.succeed(applied)
        },
      ),
    attempt: (part) =>
      Effect.suspend(() => {
        const inner = contentsOver(new Overlay(changed))
        return Effect.map(part(transactionOf(committed, repo, stamp, inner, Effect.void)), (result) => {
          changed.absorb(inner.changed)
          for (const event of inner.pending) pending.push(event)
          for (const event of inner.events) events.push(event)
          contents.textLength += inner.textLength
          return result
        })
      }),
  }
}

export const changeRepository = Effect.fnUntraced(function* <A, E>(
  store: LogStore,
  committed: Rows,
  repo: RepoId,
  body: (transaction: LogTransaction) => Effect.Effect<A, E>,
  { isBulk, repeats }: ChangeOptions,
): Effect.fn.Return<A, E | StorageFailed, Scope.Scope> {
  const { committer, stagingPermits } = store
  const services = yield* Effect.context<Scope.Scope>()
  const stamp = { time: yield* Clock.currentTimeMillis, repeats: repeats || undefined }
  const contents = contentsOver(new Overlay(committed.repository(repo)))
  const { changed, pending } = contents

  let staging: Staging | undefined
  const stage = Effect.gen(function* () {
    if (staging === undefined) {
      yield* stagingPermits.takeScoped(1)
      staging = yield* beginStaging(store, repo, changed.isCleared)
    }
    contents.textLength = 0
    yield* staging.stage(changed, pending.splice(0))
  }).pipe(Effect.provideContext(services))

  const result = yield* body(transactionOf(committed, repo, stamp, contents, isBulk ? stage : Effect.void))
  if (staging !== undefined) {
    yield* Effect.andThen(stage, staging.publish)
    // The change is committed. Whatever keeps it from settling now, the next use of the repository tries again.
    yield* Effect.catch(settle(store, repo), ({ message }) => Effect.logWarning(`${repo}: ${message}`))
  } else if (pending.length > 0) {
    yield* committer.commit((batch) =>
      Effect.andThen(store.views.put(batch, repo, changed), appendAll(store, batch, pending)),
    )
  }
  return result
}, Effect.scoped)
