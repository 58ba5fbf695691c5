/** Which operations are concurrent with the one whose turn it is: those left standing, neither before nor after it. */
import type { Oid } from "../ids.ts"
import { memoize } from "../memo.ts"
import { type Children, closure, type Entries } from "./graph.ts"
import { isOperation, type Operation } from "./operation.ts"

export interface Concurrency {
  /** Takes a walk of the whole history. */
  readonly of: (operation: Operation) => Operation[]
  /** Whether there are any. All the calls of one evaluation together take one walk. */
  readonly exists: (operation: Operation) => boolean
}

/** Operations must be asked about in `order`. `pruned` grows as they take their turns. */
export const concurrencyIn = (
  entries: Entries,
  children: Children,
  order: readonly Operation[],
  pruned: ReadonlyMap<Oid, unknown>,
): Concurrency => {
  const all = [...entries.values()].filter(isOperation)
  const stands = ({ id }: Operation) => !pruned.has(id)
  const loadedParents = (id: Oid) => {
    const entry = entries.get(id)
    return entry && isOperation(entry) ? entry.parents.filter((parent) => isLoaded(parent)) : []
  }
  const isLoaded = (id: Oid) => isOperation(entries.get(id) ?? { id, unloadable: "" })

  // The past is all that has had its turn, or will never get one. `ready` could have theirs next.
  const tipsOfPast = new Set<Oid>()
  const ready = new Set(order.filter(({ id }) => loadedParents(id).length === 0))
  const parentsPassed = new Map<Oid, number>()
  const ordered = new Set(order)
  let turnsPassed = 0
  const pass = (operations: readonly Operation[]) => {
    for (const { id } of operations) tipsOfPast.add(id)
    for (const { id, parents } of operations) {
      for (const parent of parents) tipsOfPast.delete(parent)
      for (const child of children.get(id) ?? []) {
        const count = (parentsPassed.get(child.id) ?? 0) + 1
        parentsPassed.set(child.id, count)
        if (ordered.has(child) && count === parentCount(child)) ready.add(child)
      }
    }
  }
  const parentCount = memoize(Infinity, ({ id }: Operation) => new Set(loadedParents(id)).size)

  return {
    of: ({ id }) => {
      const before = closure([id], loadedParents)
      const after = closure([id], (at) => (children.get(at) ?? []).map((child) => child.id))
      return all
        .filter((other) => stands(other) && !before.has(other.id) && !after.has(other.id))
        .sort((a, b) => (a.id < b.id ? -1 : 1))
    },
    exists: (operation) => {
      if (turnsPassed === 0) pass(all.filter((other) => !ordered.has(other)))
      for (let next; (next = order[turnsPassed]) && next !== operation; turnsPassed++) {
        ready.delete(next)
        if (stands(next)) pass([next])
      }
      const parents = new Set(operation.parents)
      return (
        ready.size > 1 || tipsOfPast.size > parents.size || [...tipsOfPast].some((tip) => !parents.has(tip))
      )
    },
  }
}
