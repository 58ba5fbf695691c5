/** Where an evaluation stands. The entries that have had their turn are always a whole history of their own. */
import type { Oid } from "../ids.ts"
import { type Entry, isOperation, parentsOf } from "./operation.ts"

/** What has to be remembered of a history in order to continue it without reading it. */
export interface Frontier {
  /** The operations left standing that have no child left standing: the parents of the next write. */
  readonly tips: readonly Oid[]
  /** The entries with no child at all. While refs lead to these, they lead to everything. */
  readonly ends: readonly Oid[]
  /** The operation that is evaluated last. */
  readonly last: Oid
  /** The reducer has asked what is concurrent with an operation, so a later one can change its outcome. */
  readonly readsConcurrent?: true
}

/** The frontier of a straight line. */
export const frontierAt = (last: Oid): Frontier => ({ tips: [last], ends: [last], last })

export const isFrontierAt = ({ tips, ends, readsConcurrent }: Frontier, last: Oid | undefined): boolean =>
  !readsConcurrent && tips.length === 1 && ends.length === 1 && tips[0] === last && ends[0] === last

/** The frontier of entries that get no turn. None of them is pruned. */
export const frontierOfStrays = (strays: readonly Entry[], root: Oid): Frontier => {
  const parents = new Set(strays.flatMap(parentsOf))
  const ends = strays.filter(({ id }) => !parents.has(id))
  return { tips: ends.filter(isOperation).map(({ id }) => id), ends: ends.map(({ id }) => id), last: root }
}

// Listing a wider one after every turn would take time that grows with the square of its width.
const narrowWidthMax = 128

export class MovingFrontier {
  readsConcurrent: boolean
  private readonly tips: Set<Oid>
  private readonly ends: Set<Oid>
  private last: Oid

  constructor(start: Frontier) {
    this.tips = new Set(start.tips)
    this.ends = new Set(start.ends)
    this.last = start.last
    this.readsConcurrent = start.readsConcurrent ?? false
  }

  pass(entry: Entry, stands: boolean): void {
    for (const parent of parentsOf(entry)) {
      this.ends.delete(parent)
      if (stands) this.tips.delete(parent)
    }
    this.ends.add(entry.id)
    if (stands) this.tips.add(entry.id)
    this.last = entry.id
  }

  now(): Frontier {
    const frontier = {
      tips: Array.from(this.tips).sort(),
      ends: Array.from(this.ends).sort(),
      last: this.last,
    }
    return this.readsConcurrent ? { ...frontier, readsConcurrent: true } : frontier
  }

  nowIfNarrow(): Frontier | undefined {
    return this.tips.size + this.ends.size <= narrowWidthMax ? this.now() : undefined
  }
}
