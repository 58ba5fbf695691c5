/** The graph of an object's operations. Histories are deep, so nothing here recurses. */
import type { Oid } from "../ids.ts"
import { byTime, type Entry, type Operation, parentsOf } from "./operation.ts"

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

export const childrenByParent = (entries: Entries): Map<Oid, Operation[]> => {
  const children = new Map<Oid, Operation[]>()
  entries.forEach((entry) =>
    parentsOf(entry).forEach((parent) => {
      const siblings = children.get(parent)
      if (siblings === undefined) children.set(parent, [entry as Operation])
      // A commit may name a parent twice.
      else if (siblings.at(-1) !== entry) siblings.push(entry as Operation)
    }),
  )
  return children
}

/**
 * The root and its descendants in Heartwood's order. A branch runs to its end before its sibling starts, and a
 * join waits for all its parents. At a fork the oldest runs first, except below the root, where the highest id does.
 */
export const evaluationOrder = (
  root: Operation,
  children: ReadonlyMap<Oid, readonly Operation[]>,
): Operation[] => {
  const byHighestId = (a: Operation, b: Operation) => (a.id < b.id ? 1 : -1)
  const frame = (operation: Operation) => ({
    operation,
    unvisited: (children.get(operation.id) ?? []).toSorted(operation === root ? byHighestId : byTime),
  })
  const finished: Operation[] = []
  const seen = new Set([root.id])
  const stack = [frame(root)]
  for (let top = stack.at(-1); top !== undefined; top = stack.at(-1)) {
    const child = top.unvisited.pop()
    if (child === undefined) {
      finished.push(top.operation)
      stack.pop()
    } else if (!seen.has(child.id)) {
      seen.add(child.id)
      stack.push(frame(child))
    }
  }
  return finished.reverse()
}
