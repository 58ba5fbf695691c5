/** The operations of each object, and the commits in its history that are none. */
import * as Effect from "effect/Effect"
import { type Frontier, frontierAt, isFrontierAt } from "../../core/cob/frontier.ts"
import { closure } from "../../core/cob/graph.ts"
import { type Entry, type Operation, parentsOf } from "../../core/cob/operation.ts"
import type { Undo } from "../../core/cob/undo.ts"
import type { StorageFailed } from "../../core/errors.ts"
import type { Oid } from "../../core/ids.ts"
import type { Read } from "../log/checked-log.ts"
import { repositoryTable, type Rows } from "../log/table.ts"
import type { ObjectKey } from "./objects.ts"

/** How an object stood before an operation's turn. */
export interface Before extends Undo {
  /** Left out if it is that of a straight line up to the operation's first parent. */
  readonly frontier?: Frontier | undefined
  readonly updatedAt: number
}

export interface EntryRow {
  readonly entry: Entry
  /** The root has none, nor has an entry without a turn, or a turn that would take too much room. */
  readonly before?: Before | undefined
  /** The ancestor whose pruning took it along. */
  readonly prunedBy?: Oid | undefined
}

export const entryRows = repositoryTable<readonly [...ObjectKey, Oid], EntryRow>("entry")

export const beforeOf = (entry: Entry, frontier: Frontier, updatedAt: number, undo: Undo): Before => ({
  frontier: isFrontierAt(frontier, parentsOf(entry)[0]) ? undefined : frontier,
  updatedAt,
  head: undo.head,
  items: undo.items,
})

export const entryOf = (rows: Rows, key: ObjectKey, id: Oid): Read<Entry | undefined> =>
  Effect.map(entryRows.get(rows, [...key, id]), (row) => row?.entry)

export const entriesOf = (rows: Rows, key: ObjectKey): Read<Map<Oid, Entry>> =>
  Effect.map(entryRows.values(rows, key), (found) => new Map(found.map(({ entry }) => [entry.id, entry])))

export interface PastTurn extends EntryRow {
  readonly entry: Operation
  readonly before: Before
  /** The frontier before it. */
  readonly frontier: Frontier
}

/** The turn that led to a frontier, if it can be taken back. */
export const turnBefore = (rows: Rows, key: ObjectKey, { last }: Frontier): Read<PastTurn | undefined> =>
  Effect.map(entryRows.get(rows, [...key, last]), (row) => {
    if (row?.before === undefined) return undefined
    const entry = row.entry as Operation
    const frontier = row.before.frontier ?? frontierAt(entry.parents[0] as Oid)
    return { entry, before: row.before, prunedBy: row.prunedBy, frontier }
  })

/** The entries that `known` do not lead to. It reads back through the turns only as far as the earliest of them. */
export const entriesPast = Effect.fnUntraced(function* (
  rows: Rows,
  key: ObjectKey,
  frontier: Frontier,
  known: readonly Oid[],
): Effect.fn.Return<Entry[], StorageFailed> {
  const found: Entry[] = []
  const behind = new Set(known)
  const passed = new Set<Oid>()
  for (let at = frontier; known.length > 0;) {
    if (at.ends.every((end) => behind.has(end))) return found
    const turn = yield* turnBefore(rows, key, at)
    // A write between two reads can lead in a circle. The caller notices it, and reads again.
    if (turn === undefined || passed.has(at.last)) break
    passed.add(at.last)
    if (behind.has(turn.entry.id)) turn.entry.parents.forEach((parent) => behind.add(parent))
    else found.push(turn.entry)
    at = turn.frontier
  }
  const all = yield* entriesOf(rows, key)
  for (const id of closure(known, (id) => parentsOf(all.get(id) ?? { id, unloadable: "" }))) all.delete(id)
  return Array.from(all.values())
})
