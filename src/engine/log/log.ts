/**
 * The event log with its views, as the rest of the engine uses it. Invariants: an event and the rows that it changes
 * appear together; readers see only what is committed; nothing that fails its checksum is given out; no repository
 * waits for the slow work of another.
 */
import * as Clock from "effect/Clock"
import * as Deferred from "effect/Deferred"
import * as Effect from "effect/Effect"
import * as Latch from "effect/Latch"
import * as Semaphore from "effect/Semaphore"
import type { CheckOptions } from "../../api/node.ts"
import type { StorageFailed } from "../../core/errors.ts"
import type { RepoId } from "../../core/ids.ts"
import { EventLog } from "../../ports/event-log.ts"
import type { NodeEvent } from "../events.ts"
import { audit, type Findings, rebuild, type Rebuilt } from "./audit.ts"
import { checkedLog, logDamage, type Read } from "./checked-log.ts"
import type { CommitOptions } from "./committer.ts"
import { type ChangeOptions, changeRepository, type LogTransaction } from "./transaction.ts"
import { forget } from "./forget.ts"
import { openStore } from "./open-store.ts"
import { Overlay } from "./overlay.ts"
import { append, pendingInNode } from "./pending.ts"
import { rowsBehind } from "./row-store.ts"
import { settle } from "./staging.ts"
import type { Rows, WritableRepositoryRows } from "./table.ts"

/** A change to the node's own views. All other commits wait for it, so it must be quick. */
export interface NodeTransaction {
  /** They already show the events emitted so far. */
  readonly rows: Rows
  readonly emit: (event: NodeEvent) => Read<void>
  /** Has the commit wait for the disk after all. */
  readonly requireSync: () => void
}

export interface Log {
  readonly rows: Rows
  readonly transact: <A, E>(
    body: (transaction: NodeTransaction) => Effect.Effect<A, E>,
    options?: CommitOptions,
  ) => Effect.Effect<A, E | StorageFailed>
  readonly commit: (events: readonly NodeEvent[], options?: CommitOptions) => Read<void>
  /** Commits what `body` emits about one repository. The caller holds that repository's lock. */
  readonly change: <A, E>(
    repo: RepoId,
    body: (transaction: LogTransaction) => Effect.Effect<A, E>,
    options?: ChangeOptions,
  ) => Effect.Effect<A, E | StorageFailed>
  /** Changes a repository's cache tables, with no event and no sync. All other commits wait, so it must be quick. */
  readonly cache: (repo: RepoId, body: (rows: WritableRepositoryRows) => Read<void>) => Read<void>
  /** Gives the node's views what they lack of a large change that a crash or a full disk cut short. */
  readonly settle: (repo: RepoId) => Read<void>
  /** Erases the text that the repository had before it was last added or removed. It must have no change to settle. */
  readonly forget: (repo: RepoId) => Read<void>
  /** Makes sure that a power cut cannot take back the events up to that number. */
  readonly syncUpTo: (sequence: number) => Read<void>
  /** Reads now and after each commit, until `read` gives something. */
  readonly until: <A, E>(read: Effect.Effect<A | undefined, E>) => Effect.Effect<A, E>
  /** Rises with each event that is kept for good. */
  readonly lastingCount: () => number
  /** Open from when damage is met until it is repaired. */
  readonly damage: Latch.Latch
  /** For damage that no checksum shows, such as a row that is gone. */
  readonly damaged: (cause: string) => Read<never>
  /** Has the next opening repair the log, should this one not get to it. */
  readonly rememberDamage: Read<void>
  readonly audit: (options?: CheckOptions) => Read<Findings>
  readonly rebuild: Read<Rebuilt>
}

export const makeLog: Effect.Effect<Log, StorageFailed, EventLog> = Effect.gen(function* () {
  const damage = Latch.makeUnsafe(false)
  const port = yield* EventLog
  const store = yield* openStore(checkedLog(port, () => damage.openUnsafe()))
  const { committer } = store
  if (committer.head.isDamaged) damage.openUnsafe()
  const auditLock = Semaphore.makeUnsafe(1)

  const rows: Rows = {
    node: rowsBehind(Effect.sync(() => store.views.node)),
    repository: (repo) => rowsBehind(Effect.suspend(() => store.views.rowsOf(repo))),
  }
  const settleIfDue: Log["settle"] = (repo) =>
    Effect.suspend(() =>
      store.views.unsettled.has(repo) ? store.stagingPermits.withPermit(settle(store, repo)) : Effect.void,
    )
  /** Sweeps what `work` leaves unused. What a crash or a failure leaves of it goes at the next opening. */
  const tidying = <A, E>(work: Effect.Effect<A, E>, prefix: Read<string | undefined>) =>
    Effect.flatMap(prefix, (former) =>
      Effect.tap(work, () =>
        former !== undefined && committer.head.unused.includes(former)
          ? Effect.ignore(committer.sweep(former))
          : Effect.void,
      ),
    )

  const transact: Log["transact"] = (body, options) =>
    committer.commit(
      Effect.fnUntraced(function* (batch) {
        const time = yield* Clock.currentTimeMillis
        const changed = { ...rows, node: new Overlay(store.views.node) }
        const result = yield* body({
          rows: changed,
          emit: (event) => append(batch, changed, pendingInNode({ version: 1, time, event })),
          requireSync: () => void (batch.isSynced = true),
        })
        batch.putRows(changed.node.written(store.views.nodePrefix))
        return result
      }),
      options,
    )

  // On a full disk, what is unused or unsettled does no harm, and damage is repaired by whoever opens the log.
  for (const prefix of committer.head.unused) yield* Effect.ignore(committer.sweep(prefix))
  yield* Effect.catchIf(
    store.views.loadUnsettled(),
    () => damage.isOpen(),
    () => Effect.void,
  )
  for (const repo of store.views.unsettled.keys()) yield* Effect.ignore(settleIfDue(repo))

  return {
    rows,
    transact,
    commit: (events, options) =>
      transact((transaction) => Effect.forEach(events, transaction.emit, { discard: true }), options),
    change: (repo, body, options = {}) =>
      tidying(
        Effect.andThen(settleIfDue(repo), changeRepository(store, rows, repo, body, options)),
        Effect.map(
          Effect.suspend(() => store.views.layerOf(repo)),
          (layer) => (layer === null ? undefined : store.views.prefixOf(layer)),
        ),
      ),
    cache: (repo, body) =>
      committer.commit(
        Effect.fnUntraced(function* (batch) {
          const changed = new Overlay(rows.repository(repo))
          yield* body({ ...rows, repository: () => changed })
          yield* store.views.put(batch, repo, changed)
        }),
        { sync: false },
      ),
    settle: settleIfDue,
    forget: (repo) =>
      forget(store, rows, repo).pipe(
        auditLock.withPermits(1),
        Effect.andThen(port.compact ?? Effect.void),
        Effect.tapError(({ reason }) => (reason === "damaged" ? damage.open : Effect.void)),
      ),
    syncUpTo: (sequence) => committer.syncUpTo(sequence),
    until: Effect.fnUntraced(function* (read) {
      for (;;) {
        const committed = committer.nextCommit
        const found = yield* read
        if (found !== undefined) return found
        yield* Deferred.await(committed)
      }
    }),
    lastingCount: () => committer.head.lastingCount,
    damage,
    damaged: (cause) => Effect.andThen(damage.open, logDamage(cause)),
    rememberDamage: committer.commitNow((batch) => batch.changeHead({ isDamaged: true })),
    audit: (options) => auditLock.withPermit(audit(store, options)),
    rebuild: auditLock.withPermit(
      tidying(
        Effect.tap(rebuild(store), ({ isDone }) => (isDone ? damage.close : Effect.void)),
        Effect.sync(() => store.views.prefix),
      ),
    ),
  }
})
