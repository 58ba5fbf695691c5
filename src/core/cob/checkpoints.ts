/** The states that a fold keeps in memory, so that a late operation need not start it again from the root. */
import type { Evaluation, Verdict } from "./evaluate.ts"
import type { Frontier } from "./frontier.ts"
import { parentsOf } from "./operation.ts"
import { isPruning } from "./reducer.ts"

export interface Checkpoint<State> extends Evaluation<State> {
  /** How many turns came before it. */
  readonly turns: number
  /** How many entries were pruned by then. */
  readonly pruned: number
}

/**
 * Notes the verdicts of one fold. It keeps each of the latest states, and ever fewer of the earlier ones: a few dozen
 * in all, yet one within twice the distance of any turn.
 */
export class Checkpoints<State> {
  private readonly kept: Checkpoint<State>[]
  private turns: number
  private pruned: number
  private strayCount = 0

  /** The fold starts from the last of `earlier`, or else from the root. */
  constructor(earlier: readonly Checkpoint<State>[] = []) {
    this.kept = earlier.slice()
    this.turns = earlier.at(-1)?.turns ?? 0
    this.pruned = earlier.at(-1)?.pruned ?? 0
  }

  note({ entry, rejection, state, frontier, isStray }: Verdict<State>): void {
    if (isStray) return void this.strayCount++
    const latest = this.kept.at(-1)
    // Nothing can go on from the end of a branch whose sibling comes next.
    if (latest?.turns === this.turns && !parentsOf(entry).includes(latest.frontier.last)) this.kept.pop()
    this.turns++
    this.pruned += Number(isPruning(rejection))
    if (frontier !== undefined) this.keep(state, frontier)
  }

  /** The end of the fold, and the checkpoints before it, earliest first. */
  upTo({ state, frontier }: Evaluation<State>): Checkpoint<State> & { earlier: Checkpoint<State>[] } {
    // Entries without a turn are judged last, but belong to the history at every checkpoint.
    const earlier = this.kept
      .filter(({ turns }) => turns < this.turns)
      .map((checkpoint) => ({ ...checkpoint, pruned: checkpoint.pruned + this.strayCount }))
    return { state, frontier, turns: this.turns, pruned: this.pruned + this.strayCount, earlier }
  }

  private keep(state: State | undefined, frontier: Frontier): void {
    const { kept, turns, pruned } = this
    const ageAt = (index: number) => turns - (kept[index]?.turns ?? 0)
    for (let index = kept.length - 2; index > 0; index--)
      if (ageAt(index - 1) <= 2 * ageAt(index + 1)) kept.splice(index, 1)
    kept.push({ state, frontier, turns, pruned })
  }
}
