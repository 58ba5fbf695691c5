/**
 * When an evaluation can go on from a frontier. The order is depth-first, so operations that all descend from the one
 * evaluated last have their turns after everything else, and leave the earlier turns as they were.
 */
import type { Oid } from "../ids.ts"
import type { Frontier } from "./frontier.ts"
import { addChild } from "./graph.ts"
import { type Entry, isOperation, type Operation } from "./operation.ts"

/** The operations that are yet to be folded. Where they do not follow a frontier, take in earlier ones until they do. */
export class Continuation {
  readonly operations = new Map<Oid, Operation>()
  readonly children = new Map<Oid, Operation[]>()
  /** The parents that are not among the operations. */
  private readonly footing = new Set<Oid>()
  /** The operations that have no parent among them. */
  private readonly firsts = new Set<Operation>()

  /** Nothing if an entry is no operation: what builds on it may come before any other. */
  static of(entries: readonly Entry[]): Continuation | undefined {
    if (!entries.every(isOperation)) return undefined
    const continuation = new Continuation()
    for (const operation of entries) continuation.add(operation)
    return continuation
  }

  add(operation: Operation): void {
    if (this.operations.has(operation.id)) return
    this.operations.set(operation.id, operation)
    addChild(this.children, operation)
    this.footing.delete(operation.id)
    for (const child of this.children.get(operation.id) ?? []) this.firsts.delete(child)
    this.firsts.add(operation)
    for (const parent of operation.parents) {
      if (this.operations.has(parent)) this.firsts.delete(operation)
      else this.footing.add(parent)
    }
  }

  /** Whether a fold of everything would pass this frontier, and then take just these operations. */
  follows(frontier: Frontier): boolean {
    for (const parent of this.footing) if (!frontier.tips.includes(parent)) return false
    return this.descendsFrom(frontier.readsConcurrent ? frontier.ends : [frontier.last])
  }

  /** Whether every operation builds on each of these tips. */
  descendsFrom(tips: readonly Oid[]): boolean {
    for (const { parents } of this.firsts) if (!tips.every((tip) => parents.includes(tip))) return false
    return true
  }

  /** Whether the refs lead to all of the history that it makes. If not, some of the past has been withdrawn. */
  isReachedBy(heads: readonly Oid[], frontier: Frontier): boolean {
    const isReached = (id: Oid) => this.children.has(id) || heads.includes(id)
    return frontier.ends.every(isReached) && Array.from(this.operations.keys()).every(isReached)
  }
}
