import type { Boxed } from "../../api/cob-reducer.ts"
import type { History } from "../../api/cobs.ts"
import type { Checkpoint } from "../../core/cob/checkpoints.ts"

/** An object of a user's own type, as of one version of its history. */
export interface Known<State> extends Checkpoint<Boxed<State>>, Omit<History, "entries"> {
  /** Where to go back to for an operation that is concurrent with the latest ones, earliest first. */
  readonly earlier: readonly Checkpoint<Boxed<State>>[]
  /** How far its stored snapshot goes at most, if that is still of use. */
  readonly snapshotTurns: number
}
