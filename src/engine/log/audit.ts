/** Compares the views with a replay of the log, and replaces them by it. Writes go on meanwhile. */
import * as Clock from "effect/Clock"
import * as Effect from "effect/Effect"
import * as Equal from "effect/Equal"
import type { CheckOptions } from "../../api/node.ts"
import type { StorageFailed } from "../../core/errors.ts"
import type { RepoId } from "../../core/ids.ts"
import { encodeRecord } from "../events.ts"
import { pastPage, type Read, unseal } from "./checked-log.ts"
import type { Appended, Batch } from "./committer.ts"
import { Replay } from "./replay.ts"
import type { RowStore } from "./row-store.ts"
import { settle } from "./staging.ts"
import { type LogStore, stagingPermitCount } from "./store.ts"
import { isCacheKey } from "./table.ts"

export interface WrongRow {
  /** `null` for a row of the node's own views. */
  readonly repo: RepoId | null
  readonly key: string
}

export interface Findings {
  readonly wrongRows: readonly WrongRow[]
  /** If any are lost, then the views may know more than the replay. */
  readonly lostEventCount: number
  /** Whether any event is damaged, if only one that the log would have dropped anyway. */
  readonly hasDamagedEvents: boolean
}

const rowsPerPage = 512
const damaged = Symbol("damaged")

const valueOf = (key: string, stored: string | undefined): unknown => {
  const text = stored === undefined ? undefined : unseal(key, stored)
  return text !== undefined ? JSON.parse(text) : stored === undefined ? undefined : damaged
}

/** What the store cannot give counts as damaged, and must not end the audit. */
const orIfDamaged = <A>(read: Read<A>, otherwise: A): Read<A> =>
  Effect.catchIf(
    read,
    ({ reason }) => reason === "damaged",
    () => Effect.succeed(otherwise),
  )

/** Where the rows in use lie. One that no row has, if the repository has none or the pointer to them is damaged. */
const prefixOf = ({ views }: LogStore, repo: RepoId | null): Read<string> =>
  repo === null
    ? Effect.succeed(views.nodePrefix)
    : Effect.map(orIfDamaged(views.layerOf(repo), null), (layer) => views.prefixOf(layer ?? 0))

const replayedRows = (replay: Replay, repo: RepoId | null): RowStore =>
  repo === null ? replay.rows.node : replay.rows.repository(repo)

const storedValue = (store: LogStore, prefix: string, key: string): Read<unknown> =>
  orIfDamaged(
    Effect.map(store.committer.log.unchecked.row(prefix + key), (stored) => valueOf(prefix + key, stored)),
    damaged,
  )

/** Another release may have written a row's fields in another order. */
const isSame = (left: unknown, right: unknown): boolean =>
  left !== damaged && (JSON.stringify(left) === JSON.stringify(right) || Equal.equals(left, right))

/** Walks both sets of rows side by side, and gives the keys at which they differ. */
const differingKeys = Effect.fnUntraced(function* (
  store: LogStore,
  replay: Replay,
  repo: RepoId | null,
  onCompared: (rowCount: number) => void,
) {
  const prefix = yield* prefixOf(store, repo)
  const log = store.committer.log.unchecked
  const differing: string[] = []
  const unmatched = new Map<string, unknown>()
  const match = (key: string, value: unknown, isSameAs: (other: unknown) => boolean) => {
    if (isCacheKey(key) && value !== damaged) return
    if (!unmatched.has(key)) return void unmatched.set(key, value)
    if (!isSameAs(unmatched.get(key))) differing.push(key)
    unmatched.delete(key)
  }
  let [afterStored, afterReplayed]: (string | undefined)[] = [prefix, ""]
  while (afterStored !== undefined || afterReplayed !== undefined) {
    const range = { prefix, after: afterStored, limit: rowsPerPage, mayBeShort: true }
    const stored: [string, string][] =
      afterStored === undefined ? [] : yield* orIfDamaged(log.rows(range), [])
    // A store may find a row in a scan and miss it by its key, as LevelDB does when a filter is damaged.
    const byKey = yield* orIfDamaged(log.rowsAt(stored.map(([key]) => key)), [])
    for (const [index, [key]] of stored.entries()) {
      const value = byKey[index] === undefined ? damaged : valueOf(key, byKey[index])
      match(key.slice(prefix.length), value, (other) => isSame(value, other))
    }
    // As many again, so that the two keep abreast, and long rows come a few at a time.
    const limit: number = stored.length || rowsPerPage
    const replayed: Effect.Success<ReturnType<RowStore["range"]>> =
      afterReplayed === undefined
        ? []
        : yield* replayedRows(replay, repo).range({ prefix: "", after: afterReplayed, limit })
    for (const [key, value] of replayed) match(key, value, (other) => isSame(other, value))
    if (stored.length > 0) onCompared(stored.length)
    yield* Effect.yieldNow
    afterStored = pastPage(stored, afterStored)
    afterReplayed = replayed.length < limit ? undefined : replayed.at(-1)?.[0]
  }
  return [...differing, ...unmatched.keys()]
})

/** Rows differ also where a write came between two looks. So each is looked at again with the log at rest. */
const stillWrong = (store: LogStore, replay: Replay, suspects: readonly WrongRow[]): Read<WrongRow[]> =>
  Effect.filter(
    suspects,
    Effect.fnUntraced(function* ({ repo, key }) {
      const stored = yield* storedValue(store, yield* prefixOf(store, repo), key)
      return !isSame(stored, yield* replayedRows(replay, repo).get(key))
    }),
  )

/** Runs `conclude` on what was found, in a batch of its own and with the log at rest. */
const audited = <A>(
  store: LogStore,
  conclude: (findings: Findings, replay: Replay, batch: Batch) => Read<A>,
  { onProgress }: CheckOptions = {},
): Read<A> =>
  Effect.gen(function* () {
    const { committer } = store
    const replay = new Replay(committer)
    yield* committer.sweep(replay.views.prefix)
    yield* Effect.addFinalizer(() =>
      store.views === replay.views ? Effect.void : Effect.ignore(committer.sweep(replay.views.prefix)),
    )
    const since: Appended[] = []
    const listener = (events: readonly Appended[]) => events.forEach((event) => since.push(event))
    const catchUp = Effect.suspend(() => replay.apply(since.splice(0)))
    const last = yield* Effect.acquireRelease(
      Effect.sync(() => (committer.listeners.add(listener), committer.head.sequence)),
      () => Effect.sync(() => committer.listeners.delete(listener)),
    )
    yield* replay.readUpTo(last, (done) => onProgress?.({ phase: "log", done, total: last }))

    let done = 0
    const onCompared = (rowCount: number) => onProgress?.({ phase: "views", done: (done += rowCount) })
    const suspects: WrongRow[] = []
    const stored = yield* orIfDamaged(store.views.repositories, [])
    for (const repo of new Set([null, ...stored, ...replay.repositories])) {
      yield* catchUp
      yield* replay.flushIfLarge()
      for (const key of yield* differingKeys(store, replay, repo, onCompared)) suspects.push({ repo, key })
    }

    yield* store.stagingPermits.takeScoped(stagingPermitCount)
    for (const repo of store.views.unsettled.keys()) yield* orIfDamaged(settle(store, repo), undefined)
    yield* catchUp
    yield* replay.flushIfLarge()
    return yield* committer.commit(
      Effect.fnUntraced(function* (batch) {
        yield* catchUp
        const findings = {
          wrongRows: yield* stillWrong(store, replay, suspects),
          lostEventCount: Math.max(0, batch.head.lastingCount - replay.lastingCount),
          hasDamagedEvents: replay.damaged.length > 0,
        }
        return yield* conclude(findings, replay, batch)
      }),
    )
  }).pipe(Effect.scoped)

export const audit = (store: LogStore, options?: CheckOptions): Read<Findings> =>
  audited(store, Effect.succeed, options)

/** Logs the node's rows that no replay gives any more, so that later ones do. */
const keepOrphanedRows = Effect.fnUntraced(function* (
  store: LogStore,
  replay: Replay,
  batch: Batch,
  wrongRows: readonly WrongRow[],
) {
  const rows: [string, unknown][] = []
  for (const { key } of wrongRows) {
    const value = yield* storedValue(store, store.views.nodePrefix, key)
    if (value !== damaged) rows.push([key, value ?? null])
  }
  const time = yield* Clock.currentTimeMillis
  const event: Appended = [
    batch.head.sequence + 1,
    encodeRecord({ version: 1, time, event: { _tag: "RowsKept", rows } }),
  ]
  batch.changeHead({ sequence: event[0] })
  batch.appended.push(event)
  yield* replay.apply([event])
})

export interface Rebuilt extends Findings {
  /** False if a repository's rows rest on lost events. They are better than the replay's, and nothing was changed. */
  readonly isDone: boolean
}

export const rebuild = (store: LogStore): Effect.Effect<Rebuilt, StorageFailed> =>
  audited(
    store,
    Effect.fnUntraced(function* (findings, replay, batch) {
      const { wrongRows, lostEventCount } = findings
      if (lostEventCount > 0) {
        if (wrongRows.some(({ repo }) => repo !== null)) return { ...findings, isDone: false }
        yield* keepOrphanedRows(store, replay, batch, wrongRows)
      }
      yield* replay.adopt(batch, store.views)
      batch.afterwards.push(() => (store.views = replay.views))
      return { ...findings, isDone: true }
    }),
  )
