/** An event on its way into the log: taken in by its repository's views, but with no number yet. */
import * as Effect from "effect/Effect"
import {
  encodeRecord,
  type EventRecord,
  isPassing,
  isRepositoryEvent,
  type NodeInput,
  projectInNode,
  projectInRepository,
} from "../events.ts"
import type { Read } from "./checked-log.ts"
import type { Batch } from "./committer.ts"
import type { WritableNodeRows, WritableRepositoryRows } from "./table.ts"

export interface PendingEvent {
  readonly text: string
  readonly time: number
  readonly isLasting: boolean
  /** What the node's views will take in. */
  readonly inputs: readonly NodeInput[]
  /** Set when it is committed. */
  sequence?: number
}

/** For an event that concerns the node's views alone. */
export const pendingInNode = (record: EventRecord, text = encodeRecord(record)): PendingEvent => ({
  text,
  time: record.time,
  isLasting: !isPassing(record.event),
  inputs: isRepositoryEvent(record.event) ? [] : [record.event],
})

/** The first stage of an event. */
export const applyInRepository = (
  rows: WritableRepositoryRows,
  record: EventRecord,
  text = encodeRecord(record),
): Read<PendingEvent> => {
  const { event, time, repeats } = record
  if (!isRepositoryEvent(event)) return Effect.succeed(pendingInNode(record, text))
  const inputs: NodeInput[] = []
  const report = (consequence: NodeInput): void => {
    if (!repeats) inputs.push(consequence)
  }
  return Effect.as(projectInRepository(event, { rows, time, report }), {
    text,
    time,
    isLasting: true,
    inputs,
  })
}

/** The second stage. */
export const applyInNode = (
  rows: WritableNodeRows,
  { time, inputs }: PendingEvent,
  sequence: number,
  supersede: (sequence: number) => void,
): Read<void> =>
  Effect.forEach(inputs, (input) => projectInNode(input, { rows, time, sequence, supersede }), {
    discard: true,
  })

/** Gives an event the next number, and adds it to the batch. */
export const append = (batch: Batch, rows: WritableNodeRows, pending: PendingEvent): Read<void> =>
  Effect.suspend(() => {
    const sequence = batch.head.sequence + 1
    batch.changeHead({ sequence, lastingCount: batch.head.lastingCount + Number(pending.isLasting) })
    batch.appended.push([sequence, pending.text])
    pending.sequence = sequence
    return applyInNode(rows, pending, sequence, (earlier) => batch.superseded.add(earlier))
  })
