import * as Effect from "effect/Effect"
import type * as Semaphore from "effect/Semaphore"
import type { Read } from "./checked-log.ts"
import type { Batch, Committer } from "./committer.ts"
import type { Generation } from "./generation.ts"
import { Overlay } from "./overlay.ts"
import { append, type PendingEvent } from "./pending.ts"
import { noRows } from "./row-store.ts"
import type { WritableNodeRows } from "./table.ts"

/** What the parts of the log share. */
export interface LogStore {
  readonly committer: Committer
  /** The views in use. Only a repair replaces them. */
  views: Generation
  /** A change holds one permit while it has staged layers. A repair takes them all, to see the log at rest. */
  readonly stagingPermits: Semaphore.Semaphore
}

export const stagingPermitCount = 2 ** 20

export const nodeRowsOver = (node: Overlay): WritableNodeRows => ({ node, repository: () => noRows })

/** Adds events to a batch, with what they change in the node's views. */
export const appendAll = Effect.fnUntraced(function* (
  { views }: LogStore,
  batch: Batch,
  events: readonly PendingEvent[],
) {
  const rows = nodeRowsOver(new Overlay(views.node))
  for (const event of events) yield* append(batch, rows, event)
  batch.putRows(rows.node.written(views.nodePrefix))
}) as (store: LogStore, batch: Batch, events: readonly PendingEvent[]) => Read<void>
