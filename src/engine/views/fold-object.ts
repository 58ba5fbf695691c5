/** Evaluates an object after an event: from where the new operations part from the old, or else from its root. */
import * as Effect from "effect/Effect"
import { builtInOrOpaque } from "../../core/cob/built-in.ts"
import { Continuation } from "../../core/cob/continuation.ts"
import { continuing, type Evaluation, evaluating, type Verdicts } from "../../core/cob/evaluate.ts"
import type { Frontier } from "../../core/cob/frontier.ts"
import { reachable } from "../../core/cob/graph.ts"
import { type Entry, isOperation, timeOf } from "../../core/cob/operation.ts"
import { isPruning } from "../../core/cob/reducer.ts"
import type { CobState } from "../../core/cob/state.ts"
import { undoOf } from "../../core/cob/undo.ts"
import type { StorageFailed } from "../../core/errors.ts"
import type { Oid } from "../../core/ids.ts"
import type { InRepository } from "../log/projection.ts"
import { beforeOf, type EntryRow, entryRows, type PastTurn, turnBefore } from "./entries.ts"
import type { EventOf } from "./events.ts"
import * as objects from "./objects.ts"
import { snapshots } from "./snapshots.ts"

/** One event on its way into one object's rows. */
export interface Folding extends Pick<objects.ObjectRow, "heads" | "facts"> {
  readonly update: EventOf<"ObjectUpdated">
  readonly key: objects.ObjectKey
  readonly at: InRepository
}

export type Evaluated = Pick<objects.ObjectRow, "frontier" | "head" | "updatedAt">

type Evaluating<A = Evaluated> = Effect.fn.Return<A, StorageFailed>

type State = CobState<unknown, unknown>

const operationsPerTurn = 256

/** The rows that a fold replaces. */
interface Parts {
  readonly entries: ReadonlyMap<Oid, EntryRow>
  readonly items: ReadonlyMap<string, unknown>
  readonly rejections: ReadonlyMap<Oid, objects.RejectionRow>
}

const noParts: Parts = { entries: new Map(), items: new Map(), rejections: new Map() }

const storedParts = Effect.fnUntraced(function* ({ key, at: { rows } }: Folding): Evaluating<Parts> {
  return {
    entries: new Map((yield* entryRows.values(rows, key)).map((row) => [row.entry.id, row])),
    items: new Map((yield* objects.wholeObject(rows, key)).items),
    rejections: new Map((yield* objects.rejections.entries(rows, key)) as [Oid, objects.RejectionRow][]),
  }
})

/** Writes only what differs, which after most folds is little. */
const replace = <Name extends string, Value>(
  before: ReadonlyMap<Name, Value>,
  after: ReadonlyMap<Name, Value>,
  set: (name: Name, value: Value | undefined) => void,
  gist: (value: Value) => unknown = (value) => value,
): void => {
  before.forEach((_, name) => after.has(name) || set(name, undefined))
  after.forEach((value, name) => {
    const former = before.get(name)
    if (former === value) return
    if (former === undefined || JSON.stringify(gist(former)) !== JSON.stringify(gist(value))) set(name, value)
  })
}

interface Start {
  readonly state: State | undefined
  readonly frontier?: Frontier | undefined
  readonly updatedAt: number
}

/** Runs a fold and stores its rows, each turn with the way back. Stores nothing if the fold ends with nothing. */
const storeFold = Effect.fnUntraced(function* (
  { key, at: { rows, time } }: Folding,
  former: Parts,
  start: Start,
  verdicts: Verdicts<State, Evaluation<State> | undefined>,
): Evaluating<Evaluated | undefined> {
  const entries = new Map<Oid, EntryRow>()
  const rejections = new Map<Oid, objects.RejectionRow>()
  let { state, frontier, updatedAt } = start
  let next = verdicts.next()
  for (; !next.done; next = verdicts.next()) {
    const { entry, rejection, prunedBy, state: after } = next.value
    const undo = state && after && next.value.frontier && undoOf(state, after)
    const before = undo && frontier && beforeOf(entry, frontier, updatedAt, undo)
    entries.set(entry.id, { entry, before, prunedBy })
    if (rejection !== undefined) {
      const was = former.rejections.get(entry.id)
      const at = was !== undefined && isPruning(was) === isPruning(rejection) ? was.at : time
      rejections.set(entry.id, { kind: rejection.kind, reason: rejection.reason, at })
    }
    if (!isPruning(rejection) && isOperation(entry)) updatedAt = Math.max(updatedAt, timeOf(entry))
    ;({ state, frontier } = next.value)
    if (entries.size % operationsPerTurn === 0) yield* Effect.yieldNow
  }
  if (next.value === undefined) return undefined

  replace(
    former.entries,
    entries,
    (id, row) => entryRows.set(rows, [...key, id], row),
    (row) => [row.before, row.prunedBy],
  )
  replace(former.items, new Map(state?.items), (name, item) =>
    objects.objectItems.set(rows, [...key, name], item),
  )
  replace(former.rejections, rejections, (id, why) => objects.rejections.set(rows, [...key, id], why))
  return { frontier: next.value.frontier, head: state?.head ?? null, updatedAt }
})

export const foldAll = Effect.fnUntraced(function* (folding: Folding, isNew: boolean): Evaluating {
  const { update, heads, facts, at } = folding
  const former = isNew ? noParts : yield* storedParts(folding)
  const known = new Map<Oid, Entry>()
  former.entries.forEach(({ entry }) => known.set(entry.id, entry))
  for (const entry of update.entries) known.set(entry.id, entry)
  const entries = reachable(known, Object.values(heads))
  // A snapshot may hold the text of what is withdrawn.
  if (entries.size < known.size) snapshots.set(at.rows, folding.key, undefined)
  const context = yield* objects.contextFor(at.rows, update.repo, facts, [...entries.values()])
  const verdicts = evaluating(builtInOrOpaque(update.type), context, update.id, entries)
  return (yield* storeFold(folding, former, { state: undefined, updatedAt: 0 }, verdicts)) as Evaluated
})

/** Takes turns back, the latest first. Gives the object as it then stands, and the rows of those turns. */
const takeBack = Effect.fnUntraced(function* (
  { key, at: { rows } }: Folding,
  stored: Evaluated,
  turns: readonly PastTurn[],
): Evaluating<Evaluated & Omit<Parts, "items">> {
  const entries = new Map<Oid, EntryRow>()
  const rejections = new Map<Oid, objects.RejectionRow>()
  let { frontier, head, updatedAt } = stored
  for (const turn of turns) {
    const { entry, before } = turn
    entries.set(entry.id, turn)
    const rejection = yield* objects.rejections.get(rows, [...key, entry.id])
    if (rejection !== undefined) rejections.set(entry.id, rejection)
    for (const [name, item] of before.items) objects.objectItems.set(rows, [...key, name], item)
    head = Object.assign({}, head, before.head)
    frontier = turn.frontier
    updatedAt = before.updatedAt
  }
  return { frontier, head, updatedAt, entries, rejections }
})

/**
 * Takes back the turns that the event can disturb, which in a straight line are none, and folds on from there.
 * Nothing if that cannot be done: `foldAll` then puts all the rows right.
 */
export const foldOnward = Effect.fnUntraced(function* (
  folding: Folding,
  stored: objects.ObjectRow,
): Evaluating<Evaluated | undefined> {
  const { update, key, heads, facts } = folding
  const { rows } = folding.at
  const changesAFact = Object.entries(update.facts).some(
    ([name, value]) => (stored.facts[name] ?? value) !== value,
  )
  if (stored.head === null || update.authorityChanged || changesAFact) return undefined
  const continuation = Continuation.of(update.entries)
  if (!continuation?.isReachedBy(Object.values(heads), stored.frontier)) return undefined

  const turns: PastTurn[] = []
  for (let { frontier } = stored; !continuation.follows(frontier);) {
    const turn = yield* turnBefore(rows, key, frontier)
    if (turn === undefined) return undefined
    continuation.takeBack(turn.entry, turn.prunedBy)
    turns.push(turn)
    frontier = turn.frontier
  }

  const { head, frontier, updatedAt, entries, rejections } = yield* takeBack(folding, stored, turns)
  const operations = Array.from(continuation.operations.values())
  const state = yield* objects.sliceFor(rows, key, head, operations)
  const context = yield* objects.contextFor(rows, update.repo, facts, operations)
  const start = { state, frontier, updatedAt }
  const verdicts = continuing(builtInOrOpaque(update.type), context, update.id, start, continuation)
  return yield* storeFold(folding, { entries, items: new Map(state.items), rejections }, start, verdicts)
})
