/**
 * A change that is too large for one batch. It is written where no reader looks, in portions, and committed by one
 * small batch that points readers to it. Then it is settled: its events get their numbers, and its rows are merged.
 * Other repositories commit between any two of these batches. Settling can be cut short and taken up again.
 */
import * as Effect from "effect/Effect"
import type { RepoId } from "../../core/ids.ts"
import { runsOf } from "../../core/runs.ts"
import type { Read, Written } from "./checked-log.ts"
import type { Batch } from "./committer.ts"
import type { Unsettled } from "./generation.ts"
import type { Overlay } from "./overlay.ts"
import type { PendingEvent } from "./pending.ts"
import { layered, removedText, type RowStore } from "./row-store.ts"
import { appendAll, type LogStore } from "./store.ts"

export const rowsPerPortion = 2048
// A store copies a batch several times over while it writes it.
const writeLengthMax = 4 * 1024 * 1024

/** A short row counts for its share of a portion. */
const weightOf = ([, text = ""]: Written<string>): number =>
  Math.max(text.length, writeLengthMax / rowsPerPortion)

/** JSON has no line break, so the texts are stored and moved as they are. */
const encodePortion = (events: readonly PendingEvent[]): string =>
  [
    JSON.stringify(events.map(({ time, isLasting, inputs }) => ({ time, isLasting, inputs }))),
    ...events.map(({ text }) => text),
  ].join("\n")

const decodePortion = (portion: string): PendingEvent[] => {
  const [summaries = "", ...texts] = portion.split("\n")
  const events = JSON.parse(summaries) as Omit<PendingEvent, "text">[]
  return events.map((event, index) => ({ text: texts[index] as string, ...event }))
}

const portionKey = (prefix: string, number: number): string => prefix + String(number).padStart(8, "0")

export interface Staging {
  /** Moves the changes and the events so far out of memory. `changed` goes on showing them. */
  readonly stage: (changed: Overlay, events: readonly PendingEvent[]) => Read<void>
  /** The commit point. */
  readonly publish: Read<void>
}

/** `isReplacing` says that the change has dropped all the rows which the repository had. */
export const beginStaging = Effect.fnUntraced(function* (
  { committer, views }: LogStore,
  repo: RepoId,
  isReplacing: boolean,
) {
  const former = yield* views.layerOf(repo)
  const below: RowStore | undefined = former === null || isReplacing ? undefined : views.rowsIn(former)
  const unusedLayer = (batch: Batch) => {
    const layer = views.newLayer(batch)
    batch.markUnused(views.prefixOf(layer))
    return layer
  }
  const [rows, events] = yield* committer.commit(
    (batch) => Effect.succeed([unusedLayer(batch), unusedLayer(batch)] as const),
    { sync: false },
  )
  const prefixes = [views.prefixOf(rows), views.prefixOf(events)]
  yield* Effect.addFinalizer(() =>
    Effect.forEach(prefixes, (prefix) =>
      committer.head.unused.includes(prefix) ? Effect.ignore(committer.sweep(prefix)) : Effect.void,
    ),
  )
  let portionCount = 0

  return {
    stage: Effect.fnUntraced(function* (changed, pending) {
      const name = portionKey(views.prefixOf(events), portionCount++)
      if (pending.length > 0) yield* committer.log.write([], [[name, encodePortion(pending)]], false)
      const written = changed.eachWritten(views.prefixOf(rows), { keepsRemovals: below !== undefined })
      for (const some of runsOf(written, weightOf, writeLengthMax))
        yield* committer.log.write([], some, false)
      changed.startOver(below ? layered(views.rowsIn(rows), below) : views.rowsIn(rows))
    }),
    publish: committer.commitNow((batch) => {
      for (const prefix of prefixes) batch.markUsed(prefix)
      if (below === undefined) views.point(batch, repo, former, rows)
      views.noteUnsettled(batch, repo, { events, portionCount, rows: below === undefined ? null : rows })
    }),
  } satisfies Staging
})

/** Portions are read by key. A scan would have LevelDB load one from each of its newest tables. */
const numberEvents = Effect.fnUntraced(function* (store: LogStore, { events, portionCount }: Unsettled) {
  const { committer, views } = store
  for (let number = 0; number < portionCount; number++) {
    const key = portionKey(views.prefixOf(events), number)
    const [text] = yield* committer.log.rowsAt([key])
    if (text === undefined) continue
    // Synced, because a reader of the feed may keep one of these numbers as its cursor.
    yield* committer.commit((batch) => {
      batch.putRow(key, undefined)
      return appendAll(store, batch, decodePortion(text))
    })
  }
})

const mergeRows = Effect.fnUntraced(function* ({ committer }: LogStore, prefix: string, basePrefix: string) {
  for (let after: string | undefined; ;) {
    const page = yield* committer.log.rows({ prefix, after, limit: rowsPerPortion, mayBeShort: true })
    if (page.length === 0) return
    const moves = page.flatMap(([key, text]): Written<string>[] => [
      [basePrefix + key.slice(prefix.length), text === removedText ? undefined : text],
      [key, undefined],
    ])
    yield* committer.log.write([], moves, false)
    after = page.at(-1)?.[0]
  }
})

/** Does nothing unless the repository has a change to settle. The caller holds a staging permit. */
export const settle = Effect.fnUntraced(function* (store: LogStore, repo: RepoId) {
  const { committer, views } = store
  const [unsettled, base] = [views.unsettled.get(repo), yield* views.layerOf(repo)]
  if (unsettled === undefined) return
  yield* numberEvents(store, unsettled)
  if (unsettled.rows !== null && base !== null)
    yield* mergeRows(store, views.prefixOf(unsettled.rows), views.prefixOf(base))
  yield* committer.commitNow((batch) => views.noteUnsettled(batch, repo, undefined), { sync: false })
})
