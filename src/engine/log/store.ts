import * as Effect from "effect/Effect"
import type * as Semaphore from "effect/Semaphore"
import type { StorageFailed } from "../../core/errors.ts"
import type { Batch, Committer } from "./committer.ts"
import type { Generation } from "./generation.ts"
import { Overlay } from "./overlay.ts"
import { append, type PendingEvent } from "./pending.ts"
import { noRows } from "./row-store.ts"

/** What the parts of the log share. */
export interface LogStore {
  readonly committer: Committer
  /** The views in use. Only a repair replaces them. */
  views: Generation
  /** A change holds one permit while it has staged layers. A repair takes them all, to see the log at rest. */
  readonly stagingPermits: Semaphore.Semaphore
}

export const stagingPermitCount = 2 ** 20

/** Adds events to a batch, with what they change in the node's views. */
export const appendAll = Effect.fnUntraced(function* (
  { views }: LogStore,
  batch: Batch,
  events: readonly PendingEvent[],
): Effect.fn.Return<void, StorageFailed> {
  const rows = { node: new Overlay(views.node), repository: () => noRows }
  for (const event of events) yield* append(batch, rows, event)
  batch.putRows(rows.node.written(views.nodePrefix))
})
