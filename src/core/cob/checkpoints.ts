/** The states that a fold keeps in memory, so that a late operation need not start it again from the root. */
import type { Oid } from "../ids.ts"
import { Continuation } from "./continuation.ts"
import type { Evaluation, Verdict } from "./evaluate.ts"
import type { Frontier } from "./frontier.ts"
import { type Entry, isOperation, parentsOf } from "./operation.ts"
import { isPruning } from "./reducer.ts"

export interface Checkpoint<State> extends Evaluation<State> {
  /** How many turns came before it. */
  readonly turns: number
  /** How many entries were pruned by then. */
  readonly pruned: number
}

/** One of the latest turns of a fold. */
export interface LateTurn {
  readonly id: Oid
  /** How many turns came before it. */
  readonly turns: number
  readonly prunedBy?: Oid | undefined
}

/** The end of a fold, with the ways back from it. Both lists are earliest first. */
export interface Folded<State> extends Checkpoint<State> {
  readonly earlier: readonly Checkpoint<State>[]
  readonly latest: readonly LateTurn[]
}

const lateTurnsMax = 64

/** The continuation of a checkpoint, given all the entries that it lacks, and the latest turns of its fold. */
export const continuationOf = (
  entries: readonly Entry[],
  latest: readonly LateTurn[],
): Continuation | undefined => {
  const lateIds = new Set(latest.map(({ id }) => id))
  const late = new Map(entries.filter(({ id }) => lateIds.has(id)).map((entry) => [entry.id, entry]))
  const continuation = Continuation.of(entries.filter(({ id }) => !late.has(id)))
  for (const { id, prunedBy } of latest.toReversed()) {
    const entry = late.get(id)
    if (entry !== undefined && isOperation(entry)) continuation?.takeBack(entry, prunedBy)
  }
  return continuation
}

/**
 * Notes the verdicts of one fold. It keeps each of the latest states, and ever fewer of the earlier ones: a few dozen
 * in all, yet one within twice the distance of any turn.
 */
export class Checkpoints<State> {
  private readonly kept: Checkpoint<State>[]
  private readonly latest: LateTurn[]
  private turns: number
  private pruned: number
  private strayCount = 0

  /** The fold starts from the last of `earlier`, or else from the root. */
  constructor(earlier: readonly Checkpoint<State>[] = [], latest: readonly LateTurn[] = []) {
    this.kept = earlier.slice()
    this.turns = earlier.at(-1)?.turns ?? 0
    this.pruned = earlier.at(-1)?.pruned ?? 0
    this.latest = latest.filter(({ turns }) => turns < this.turns)
  }

  note({ entry, rejection, state, frontier, prunedBy, isStray }: Verdict<State>): void {
    if (isStray) {
      this.strayCount++
      return
    }
    const previous = this.kept.at(-1)
    // At the end of a branch whose sibling comes next, it is of no use once the two are joined.
    if (previous?.turns === this.turns && !parentsOf(entry).includes(previous.frontier.last)) this.kept.pop()
    if (this.latest.push({ id: entry.id, turns: this.turns, prunedBy }) > lateTurnsMax) this.latest.shift()
    this.turns++
    this.pruned += Number(isPruning(rejection))
    if (frontier !== undefined) this.keep(state, frontier)
  }

  upTo({ state, frontier }: Evaluation<State>): Folded<State> {
    // Entries without a turn are judged last, but belong to the history at every checkpoint.
    const earlier = this.kept
      .filter(({ turns }) => turns < this.turns)
      .map((checkpoint) => ({ ...checkpoint, pruned: checkpoint.pruned + this.strayCount }))
    return {
      state,
      frontier,
      turns: this.turns,
      pruned: this.pruned + this.strayCount,
      earlier,
      latest: this.latest,
    }
  }

  private keep(state: State | undefined, frontier: Frontier): void {
    const { kept, turns, pruned } = this
    const ageAt = (index: number) => turns - (kept[index]?.turns ?? 0)
    for (let index = kept.length - 2; index > 0; index--)
      if (ageAt(index - 1) <= 2 * ageAt(index + 1)) kept.splice(index, 1)
    kept.push({ state, frontier, turns, pruned })
  }
}
