/** Finds the views of a log. If it has none of today's layout, they are built from its events. */
import * as Effect from "effect/Effect"
import * as Semaphore from "effect/Semaphore"
import type { StorageFailed } from "../../core/errors.ts"
import { type CheckedLog, unseal } from "./checked-log.ts"
import { Committer, type Head, headKey } from "./committer.ts"
import { Generation } from "./generation.ts"
import { Replay } from "./replay.ts"
import { type LogStore, stagingPermitCount } from "./store.ts"

/** Raise it whenever the rows of a view change. */
const layout = 8

/**
 * Until its last batch, the head says that there are no views. So if this is cut short, it starts again, and the events
 * are all that it needs.
 */
const buildViews = Effect.fnUntraced(function* (log: CheckedLog, former: Head | undefined) {
  const sequence = Math.max(yield* log.unchecked.lastSequence, former?.sequence ?? 0)
  const empty = {
    layout: 0,
    sequence,
    lastingCount: 0,
    generation: 0,
    layerCount: 0,
    unused: [],
    isDamaged: false,
  }
  const committer = new Committer(log, empty)
  yield* log.write([], [[headKey, undefined]], false)
  yield* committer.sweep("")
  const replay = new Replay(committer)
  yield* replay.readUpTo(sequence)
  yield* committer.commit((batch) =>
    Effect.gen(function* () {
      yield* replay.adopt(batch, replay.views)
      // With its head, a log has lost the count of its events, and so any may be missing.
      const lostCount = replay.damaged.length + Number(former === undefined && replay.hasMetChecksums)
      const lastingCount = Math.max(replay.lastingCount + lostCount, former?.lastingCount ?? 0)
      batch.changeHead({ layout, lastingCount, unused: [], isDamaged: lastingCount > replay.lastingCount })
    }),
  )
  return committer
})

export const openStore = Effect.fnUntraced(function* (
  log: CheckedLog,
): Effect.fn.Return<LogStore, StorageFailed> {
  const stored = yield* log.unchecked.row(headKey)
  const text = stored && unseal(headKey, stored)
  const head = text ? (JSON.parse(text) as Head) : undefined
  const committer = head?.layout === layout ? new Committer(log, head) : yield* buildViews(log, head)
  return {
    committer,
    views: new Generation(log, committer.head.generation),
    stagingPermits: Semaphore.makeUnsafe(stagingPermitCount),
  }
})
