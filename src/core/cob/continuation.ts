/**
 * When an evaluation can go on from a frontier. The order is depth-first, so operations that all descend from the one
 * evaluated last have their turns right after it, and leave the earlier turns as they were. A branch that ended the old
 * order, and has nothing to do with them, still ends it: so a pruned branch, which nobody joins, costs only its own turns.
 */
import type { Oid } from "../ids.ts"
import type { Frontier } from "./frontier.ts"
import { addChild, descendantsInOrder } from "./graph.ts"
import { type Entry, isOperation, type Operation } from "./operation.ts"

interface TurnAside {
  readonly operation: Operation
  readonly prunedBy: Oid | undefined
}

/** The operations that are yet to be folded. While they do not follow a frontier, take back the turn before it. */
export class Continuation {
  readonly operations = new Map<Oid, Operation>()
  readonly children = new Map<Oid, Operation[]>()
  /** The end of the old order, last first, as far as it keeps its order. All other operations are ordered anew. */
  private readonly aside: TurnAside[] = []
  /** Where each parent's last child is in `aside`. */
  private readonly childAside = new Map<Oid, number>()
  private isAsideWhole = false
  private readonly reordered = new Set<Oid>()
  /** The other parents of those. */
  private readonly footing = new Set<Oid>()
  /** Those of them that have no parent among them. */
  private readonly firsts = new Set<Operation>()

  /** Nothing if an entry is no operation: what builds on it may come before any other. */
  static of(entries: readonly Entry[]): Continuation | undefined {
    if (!entries.every(isOperation)) return undefined
    const continuation = new Continuation()
    for (const operation of entries) continuation.reorder(continuation.include(operation))
    return continuation
  }

  /** Takes in a turn of the old order. They must come last first. `prunedBy` is the ancestor that it fell with. */
  takeBack(turn: Operation, prunedBy: Oid | undefined): void {
    const operation = this.include(turn)
    const { id, parents } = operation
    const index = this.aside.push({ operation, prunedBy }) - 1
    const isInvolved = this.footing.has(id) || [id, ...parents].some((other) => this.reordered.has(other))
    if (this.isAsideWhole || isInvolved) return this.reorderAside(index)
    for (const parent of parents) if (!this.childAside.has(parent)) this.childAside.set(parent, index)
  }

  /** Whether a fold of everything would pass this frontier, and then take just these operations. */
  follows(frontier: Frontier): boolean {
    if (!this.restsOn(frontier)) return false
    this.reorderAside(frontier.readsConcurrent ? 0 : (this.childAside.get(frontier.last) ?? Infinity))
    return this.restsOn(frontier)
  }

  /** Whether every operation descends from all of the history up to the frontier. */
  joins({ ends }: Frontier): boolean {
    return this.aside.length === 0 && this.descendsFrom(ends)
  }

  /** Whether the refs lead to all of the history that it makes. If not, some of the past has been withdrawn. */
  isReachedBy(heads: readonly Oid[], frontier: Frontier): boolean {
    const isReached = (id: Oid) => this.children.has(id) || heads.includes(id)
    return frontier.ends.every(isReached) && Array.from(this.operations.keys()).every(isReached)
  }

  /** The order of evaluation after a frontier that it follows. */
  orderAfter({ last }: Frontier, root: Oid): Operation[] {
    const order = descendantsInOrder(last, root, this.children)
    return order.concat(this.aside.map(({ operation }) => operation).reverse())
  }

  /** The operations that fall with an ancestor before that frontier, each with the ancestor. */
  prunedEarlier(): Map<Oid, Oid> {
    const found = new Map<Oid, Oid>()
    for (const { operation, prunedBy } of this.aside)
      if (prunedBy !== undefined && !this.operations.has(prunedBy)) found.set(operation.id, prunedBy)
    return found
  }

  /** Two fetches may bring the same operation, so one can come twice. */
  private include(operation: Operation): Operation {
    const known = this.operations.get(operation.id)
    if (known !== undefined) return known
    this.operations.set(operation.id, operation)
    addChild(this.children, operation)
    return operation
  }

  private reorder(operation: Operation): void {
    this.reordered.add(operation.id)
    this.footing.delete(operation.id)
    for (const child of this.children.get(operation.id) ?? []) this.firsts.delete(child)
    this.firsts.add(operation)
    for (const parent of operation.parents) {
      if (this.reordered.has(parent)) this.firsts.delete(operation)
      else this.footing.add(parent)
    }
  }

  /** Leaves at most `length` turns aside, and none that builds on one which is ordered anew. */
  private reorderAside(length: number): void {
    for (let left = length; this.aside.length > left;) {
      const { operation } = this.aside.pop() as TurnAside
      this.reorder(operation)
      this.isAsideWhole = true
      left = Math.min(left, this.childAside.get(operation.id) ?? Infinity)
    }
  }

  private restsOn({ tips, ends, last, readsConcurrent }: Frontier): boolean {
    for (const parent of this.footing) if (!tips.includes(parent)) return false
    return this.descendsFrom(readsConcurrent ? ends : [last])
  }

  private descendsFrom(tips: readonly Oid[]): boolean {
    for (const { parents } of this.firsts) if (!tips.every((tip) => parents.includes(tip))) return false
    return true
  }
}
