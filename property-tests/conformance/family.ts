/** A kind of generated case: how to make, stage and simplify one. */
import type { Bench } from "./bench.ts"
import type { Difference } from "./cases/difference.ts"
import type { VectorBody } from "./check.ts"

/** A case with the number that keeps its keys, refs and objects apart from the others' in its batch. */
export interface Placed<Case> {
  readonly it: Case
  readonly slot: number
}

export interface Batch<Case> {
  readonly cases: readonly Placed<Case>[]
  /** Keeps it apart from the other batches that its node sees. */
  readonly salt: string
}

export interface Staged {
  /** For each case, what the node has wrong. */
  readonly run: (bench: Bench) => Promise<readonly (Difference | undefined)[]>
  readonly vector: () => VectorBody
  /** The case at an index, in words. */
  readonly story: (at: number) => string[]
  /** The known departure that would explain a difference in that case, and how. */
  readonly explain?: (at: number, difference: Difference) => Explanation | undefined
}

export interface Explanation {
  readonly departure: string
  readonly cause: string
}

export interface Family<Case> {
  readonly name: string
  /** The cases of one run. */
  readonly generate: (seed: number) => Case[]
  readonly batchSizeMax: number
  /** Cases share a batch only if this is the same for them. */
  readonly batchKeyOf?: (it: Case) => unknown
  readonly stage: (batch: Batch<Case>) => Staged
  readonly stepsIn: (it: Case) => number
  /** Simpler forms of a case, the boldest first. */
  readonly smaller: (it: Case) => Case[]
}

/** The list with a half of it left out, then with a quarter, and so on down to each single item. */
export const omissions = <A>(items: readonly A[]): A[][] => {
  const shorter: A[][] = []
  for (let size = items.length; size > 0; size = size === 1 ? 0 : Math.ceil(size / 2))
    for (let end = items.length; end > 0; end -= size)
      shorter.push([...items.slice(0, Math.max(0, end - size)), ...items.slice(end)])
  return shorter
}
