import type { Boxed } from "../../api/cob-reducer.ts"
import type { History } from "../../api/cobs.ts"
import type { Folded } from "../../core/cob/checkpoints.ts"

/** An object of a user's own type, as of one version of its history. */
export interface Known<State> extends Folded<Boxed<State>>, Omit<History, "entries"> {
  /** How far its stored snapshot goes at most, if that is still of use. */
  readonly snapshotTurns: number
}
