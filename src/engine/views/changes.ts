import type { Change } from "../../api/changes.ts"
import type { Projecting } from "../journal/projection.ts"
import { table } from "../journal/table.ts"

export const changes = table<[cursor: number], Change>("change")

type Unstamped<C> = C extends unknown ? Omit<C, "cursor" | "time"> : never

/** An event makes at most one change, so its sequence number is the cursor, and outlives any rebuild. */
export const recordChange = ({ rows, sequence, time }: Projecting, change: Unstamped<Change>): void =>
  changes.set(rows, [sequence], Object.assign({ cursor: sequence, time }, change))
