/** Cuts objects into portions of a bounded size, as if their histories had come in several fetches. */
import { childrenByParent, descendantsInOrder } from "../../core/cob/graph.ts"
import { type Entry, parentsOf } from "../../core/cob/operation.ts"
import type { Oid } from "../../core/ids.ts"
import { runsOf } from "../../core/runs.ts"
import { isIdentity, type LoadedObject } from "./walk-objects.ts"

export interface Measure {
  readonly sizeOf: (entry: Entry) => number
  /** Only an entry that is larger by itself passes it. */
  readonly sizeMax: number
}

/** As far as it can, this is the order of evaluation, in which no part disturbs the one before it. */
const ancestorsFirst = ({ id, entries }: LoadedObject): Entry[] => {
  const unplaced = new Map(entries.map((entry) => [entry.id, entry]))
  const start = entries.flatMap(parentsOf).find((parent) => !unplaced.has(parent)) ?? id
  const evaluated = descendantsInOrder(start, id, childrenByParent(unplaced))
  const placed: Entry[] = []
  const stack = [...evaluated, ...entries].reverse()
  for (let entry; (entry = stack.pop());) {
    if (!unplaced.has(entry.id)) continue
    const parents = parentsOf(entry).flatMap((parent) => unplaced.get(parent) ?? [])
    if (parents.length === 0) {
      unplaced.delete(entry.id)
      placed.push(entry)
    } else for (const next of [entry, ...parents]) stack.push(next)
  }
  return placed
}

/** The refs move with the last part. Until then each end of the history so far is held by a head named after itself. */
const partsOf = (object: LoadedObject, { sizeOf, sizeMax }: Measure): LoadedObject[] => {
  let held = new Set<Oid>()
  return [...runsOf(ancestorsFirst(object), sizeOf, sizeMax)].map((entries, index, { length }) => {
    const isLast = index === length - 1
    const ends = new Set(held)
    for (const entry of entries) {
      ends.add(entry.id)
      for (const parent of parentsOf(entry)) ends.delete(parent)
    }
    if (isLast) ends.clear()
    const heads: Record<string, Oid | null> = isLast ? { ...object.heads } : {}
    for (const end of held) if (!ends.has(end)) heads[end] = null
    for (const end of ends) if (!held.has(end)) heads[end] = end
    held = ends
    return { ...object, heads, entries }
  })
}

/** Objects of the identity's type count for nothing, so that they stay whole and together. */
export const portionsOf = (objects: readonly LoadedObject[], measure: Measure): LoadedObject[][] => {
  const sizeOf = (object: LoadedObject) =>
    isIdentity(object) ? 0 : object.entries.reduce((sum, entry) => sum + measure.sizeOf(entry), 0)
  const parts = objects.flatMap((object) =>
    sizeOf(object) > measure.sizeMax ? partsOf(object, measure) : object,
  )
  return [...runsOf(parts, sizeOf, measure.sizeMax)]
}
