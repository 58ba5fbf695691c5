/** The graph of an object's operations. Histories are deep, so nothing here recurses. */
import type { Oid } from "../ids.ts"
import { byTime, type Entry, isOperation, type Operation, parentsOf } from "./operation.ts"

export type Entries = ReadonlyMap<Oid, Entry>

/** Everything that `starts` lead to, themselves included. */
export const closure = (starts: Iterable<Oid>, next: (id: Oid) => Iterable<Oid>): Set<Oid> => {
  const found = new Set(starts)
  // A set's iterator also visits what is added on the way.
  for (const id of found) for (const other of next(id)) found.add(other)
  return found
}

/** The entries that the refs lead to. */
export const reachable = (entries: Entries, heads: Iterable<Oid>): Map<Oid, Entry> => {
  const found = new Map<Oid, Entry>()
  const visit = (id: Oid) => {
    const entry = entries.get(id)
    if (entry !== undefined) found.set(id, entry)
  }
  Array.from(heads).forEach(visit)
  // A map's `forEach` also visits what is added on the way.
  found.forEach((entry) => parentsOf(entry).forEach(visit))
  return found
}

export type Children = ReadonlyMap<Oid, readonly Operation[]>

export const addChild = (children: Map<Oid, Operation[]>, child: Operation): void =>
  child.parents.forEach((parent) => {
    const siblings = children.get(parent)
    if (siblings === undefined) children.set(parent, [child])
    // A commit may name a parent twice.
    else if (siblings.at(-1) !== child) siblings.push(child)
  })

export const childrenByParent = (entries: Entries): Children => {
  const children = new Map<Oid, Operation[]>()
  entries.forEach((entry) => isOperation(entry) && addChild(children, entry))
  return children
}

/**
 * The descendants of `start` in Heartwood's order. A branch runs to its end before its sibling starts, and a
 * join waits for all its parents. At a fork the oldest runs first, except below the root, where the highest id does.
 */
export const descendantsInOrder = (start: Oid, root: Oid, children: Children): Operation[] => {
  const byHighestId = (a: Operation, b: Operation) => (a.id < b.id ? 1 : -1)
  const childrenOf = (id: Oid) => (children.get(id) ?? []).toSorted(id === root ? byHighestId : byTime)
  const finished: Operation[] = []
  const seen = new Set([start])
  const stack: { operation?: Operation; unvisited: Operation[] }[] = [{ unvisited: childrenOf(start) }]
  for (let top = stack.at(-1); top !== undefined; top = stack.at(-1)) {
    const child = top.unvisited.pop()
    if (child === undefined) {
      if (top.operation) finished.push(top.operation)
      stack.pop()
    } else if (!seen.has(child.id)) {
      seen.add(child.id)
      stack.push({ operation: child, unvisited: childrenOf(child.id) })
    }
  }
  return finished.reverse()
}
