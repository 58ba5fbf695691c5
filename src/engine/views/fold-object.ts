/** Evaluates an object after an event: by continuing the stored state where possible, else by folding it all. */
import * as Effect from "effect/Effect"
import * as HashMap from "effect/HashMap"
import { builtInOrOpaque } from "../../core/cob/built-in.ts"
import { applyContinuation, type Continuation, continuation, evaluating } from "../../core/cob/evaluate.ts"
import { type Entries, reachable } from "../../core/cob/graph.ts"
import { type Entry, isOperation, textLengthOf, timeOf } from "../../core/cob/operation.ts"
import { isPruning } from "../../core/cob/reducer.ts"
import { type CobContext, type CobState, itemOf } from "../../core/cob/state.ts"
import type { StorageFailed } from "../../core/errors.ts"
import { identityType } from "../../core/identity/identity.ts"
import type { Oid } from "../../core/ids.ts"
import type { Projecting } from "../journal/projection.ts"
import { entries as storedEntries, entriesOf } from "./entries.ts"
import type { EventOf } from "./events.ts"
import * as objects from "./objects.ts"

/** One event on its way into one object's rows. */
export interface Folding extends Pick<objects.ObjectRow, "heads" | "facts"> {
  readonly update: EventOf<"ObjectUpdated">
  readonly key: objects.ObjectKey
  readonly at: Projecting
}

export type Evaluated = Pick<objects.ObjectRow, "frontier" | "head" | "updatedAt">

type Evaluating<A = Evaluated> = Effect.Effect<A, StorageFailed>

const operationsPerTurn = 256
const bundledEntriesMax = 64
const bundledLengthMax = 32 * 1024
const oidLength = 40

const lengthOf = (entry: Entry): number =>
  isOperation(entry)
    ? textLengthOf(entry) + oidLength * (entry.parents.length + entry.related.length) + entry.typeName.length
    : 0

/** Whether a history is short enough to be read whole for any part of it. An identity's documents lie outside it. */
const fitsOneRow = (type: string, entries: Entries): boolean => {
  if (type === identityType.name || entries.size > bundledEntriesMax) return false
  let length = 0
  entries.forEach((entry) => (length += lengthOf(entry)))
  return length <= bundledLengthMax
}

/** Stores the items and the pruned operations of an object that has none stored. */
const foldAll = (
  { update, key, facts, at: { rows, time } }: Folding,
  entries: Entries,
  isSmall: boolean,
  wasPruned?: ReadonlyMap<string, { readonly at: number }>,
): Evaluating =>
  Effect.flatMap(objects.contextFor(rows, update.repo, facts, Array.from(entries.values())), (context) => {
    const verdicts = evaluating(builtInOrOpaque(update.type), context, update.id, entries)
    let updatedAt = 0
    const foldOn = (): Evaluating => {
      for (let count = 0; count < operationsPerTurn; count++) {
        const next = verdicts.next()
        if (next.done) {
          const { state, frontier } = next.value
          objects.objectParts.fill(rows, key, state ? HashMap.toEntries(state.items) : [], isSmall)
          return Effect.succeed({ frontier, head: state?.head ?? null, updatedAt })
        }
        const { entry, rejection } = next.value
        if (isPruning(rejection)) {
          const since = wasPruned?.get(entry.id)?.at ?? time
          objects.prunedOperations.set(rows, [...key, entry.id], { reason: rejection.reason, at: since })
        } else if (isOperation(entry)) updatedAt = Math.max(updatedAt, timeOf(entry))
      }
      return Effect.flatMap(Effect.yieldNow, foldOn)
    }
    return foldOn()
  })

const withAdded = ({ update }: Folding, known: Map<Oid, Entry>): Entries => {
  update.entries.forEach((entry) => known.set(entry.id, entry))
  return known
}

export const foldNew = (folding: Folding): Evaluating => {
  const { key, heads, at } = folding
  const known = withAdded(folding, new Map())
  const entries = reachable(known, Object.values(heads))
  const isSmall = fitsOneRow(key[1], known)
  const pointsToEvent = isSmall && entries.size > 1
  const stored: [Oid, Entry | number][] = []
  entries.forEach((entry, id) => stored.push([id, pointsToEvent ? at.sequence : entry]))
  storedEntries.fill(at.rows, key, stored, isSmall)
  return foldAll(folding, entries, isSmall)
}

export const foldAgain = Effect.fnUntraced(function* (
  folding: Folding,
): Effect.fn.Return<Evaluated, StorageFailed> {
  const { update, key, heads } = folding
  const { rows } = folding.at
  const known = withAdded(folding, yield* entriesOf(rows, key))
  const entries = reachable(known, Object.values(heads))
  const isSmall = fitsOneRow(update.type, known)
  if (entries.size < known.size) {
    yield* storedEntries.clear(rows, key)
    storedEntries.fill(rows, key, [...entries], isSmall)
  } else update.entries.forEach((entry) => storedEntries.set(rows, key, entry.id, entry))
  const wasPruned = new Map(yield* objects.prunedOperations.entries(rows, key))
  yield* objects.prunedOperations.clear(rows, key)
  yield* objects.objectParts.clear(rows, key)
  return yield* foldAll(folding, entries, isSmall, wasPruned)
})

/** Nothing if an operation is pruned. */
const continueState = (
  { update, key, at: { rows } }: Folding,
  before: objects.ObjectRow,
  next: Continuation,
  slice: CobState<unknown, unknown>,
  context: CobContext,
): Evaluated | undefined => {
  const state = applyContinuation(builtInOrOpaque(update.type), context, slice, next)?.state
  if (state === undefined) return undefined
  HashMap.forEach(state.items, (item, name) => {
    if (item !== itemOf(slice, name)) objects.objectParts.set(rows, key, name, item)
  })
  next.operations.forEach((operation) => storedEntries.set(rows, key, operation.id, operation))
  const updatedAt = next.operations.reduce(
    (latest, operation) => Math.max(latest, timeOf(operation)),
    before.updatedAt,
  )
  return { frontier: next.frontier, head: state.head, updatedAt }
}

/** Nothing unless the event only adds to the end of the history. */
export const foldOnward = (
  folding: Folding,
  before: objects.ObjectRow,
): Evaluating<Evaluated | undefined> => {
  const { update, key, heads, facts, at } = folding
  const changesAFact = Object.entries(update.facts).some(
    ([name, value]) => (before.facts[name] ?? value) !== value,
  )
  if (before.head === null || update.authorityChanged || changesAFact) return Effect.undefined
  const next = continuation(
    builtInOrOpaque(update.type),
    before.frontier,
    Object.values(heads),
    update.entries,
  )
  if (next === undefined) return Effect.undefined
  return Effect.flatMap(objects.sliceFor(at.rows, key, before.head, next.operations), (slice) =>
    Effect.map(objects.contextFor(at.rows, update.repo, facts, next.operations), (context) =>
      continueState(folding, before, next, slice, context),
    ),
  )
}
