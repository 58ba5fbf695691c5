import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import type { StorageFailed } from "../../core/errors.ts"
import { encodeRecord, type Event, project } from "../events.ts"
import type { Overlay } from "./overlay.ts"
import { eventIn, type Rows, type WritableRows } from "./table.ts"
import type { Kept, TextStore } from "./text-store.ts"

/** A transaction in progress. Its rows already show the events emitted so far. */
export interface Draft {
  readonly rows: Rows
  /** Gives the event's sequence number. */
  readonly emit: (event: Event) => Effect.Effect<number, StorageFailed>
  /** Runs a part of the transaction that leaves no trace if it fails. Nothing else may emit meanwhile. */
  readonly attempt: <A, E>(part: (draft: Draft) => Effect.Effect<A, E>) => Effect.Effect<A, E>
}

/** What a transaction will commit. */
export interface Staged {
  readonly rows: Overlay
  /** `undefined` removes an event that a later one has superseded. */
  readonly events: Map<number, Kept | undefined>
  readonly texts: TextStore
  sequence: number
}

export const draftOf = (staged: Staged, time: number): Draft => {
  const { rows: overlay, events, texts } = staged
  /** While an attempt runs: how to take back each of its changes. */
  let undos: (() => unknown)[] | undefined

  const setRow: WritableRows["set"] = (key, value) => {
    const former = overlay.set(key, value)
    undos?.push(() => overlay.set(key, former))
  }
  const setEvent = (sequence: number, text: string | undefined): void => {
    const former = events.get(sequence)
    undos?.push(events.has(sequence) ? () => events.set(sequence, former) : () => events.delete(sequence))
    events.set(sequence, text && texts.keep(text))
  }
  const readEvent: Rows["event"] = (sequence) =>
    Effect.suspend(() =>
      events.has(sequence)
        ? Effect.succeed(eventIn(texts.textOf(events.get(sequence))))
        : overlay.event(sequence),
    )
  const rows = { get: overlay.get, range: overlay.range, event: readEvent, set: setRow }
  const supersede = (earlier: number) => setEvent(earlier, undefined)

  const draft: Draft = {
    rows,
    emit: (event) =>
      Effect.suspend(() => {
        const sequence = ++staged.sequence
        setEvent(sequence, encodeRecord({ time, event }))
        return Effect.as(project(event, { rows, sequence, time, supersede }), sequence)
      }),
    attempt: (part) =>
      Effect.suspend(() => {
        const [outer, own, { sequence }] = [undos, (undos ??= []), staged]
        const start = own.length
        return Effect.onExit(
          Effect.suspend(() => part(draft)),
          (exit) => {
            if (Exit.isFailure(exit)) {
              for (const undo of own.splice(start).reverse()) undo()
              staged.sequence = sequence
            }
            undos = outer
            return Effect.void
          },
        )
      }),
  }
  return draft
}
