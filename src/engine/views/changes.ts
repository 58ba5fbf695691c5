import type { Change } from "../../api/changes.ts"
import type { InNode, InRepository } from "../log/projection.ts"
import { nodeTable } from "../log/table.ts"
import type { UnstampedChange } from "./consequences.ts"

export const changes = nodeTable<[cursor: number], Change>("change")

/** An event makes at most one change, so its sequence number is the cursor, and outlives any rebuild. */
export const recordChange = ({ rows, sequence, time }: InNode, change: UnstampedChange): void =>
  changes.set(rows, [sequence], { cursor: sequence, time, ...change })

export const reportChange = ({ report }: InRepository, change: UnstampedChange): void =>
  report({ _tag: "Changed", change })
