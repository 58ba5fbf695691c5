/** Evaluates an object after an event: by continuing the stored state where possible, else by folding it all. */
import * as Effect from "effect/Effect"
import * as HashMap from "effect/HashMap"
import { builtInOrOpaque } from "../../core/cob/built-in.ts"
import { applyContinuation, continuation, evaluating } from "../../core/cob/evaluate.ts"
import { type Entries, reachable } from "../../core/cob/graph.ts"
import { type Entry, isOperation, timeOf } from "../../core/cob/operation.ts"
import { isPruning } from "../../core/cob/reducer.ts"
import { itemOf } from "../../core/cob/state.ts"
import type { StorageFailed } from "../../core/errors.ts"
import type { Oid } from "../../core/ids.ts"
import type { InRepository } from "../log/projection.ts"
import { entries as storedEntries, entriesOf } from "./entries.ts"
import type { EventOf } from "./events.ts"
import * as objects from "./objects.ts"

/** One event on its way into one object's rows. */
export interface Folding extends Pick<objects.ObjectRow, "heads" | "facts"> {
  readonly update: EventOf<"ObjectUpdated">
  readonly key: objects.ObjectKey
  readonly at: InRepository
}

export type Evaluated = Pick<objects.ObjectRow, "frontier" | "head" | "updatedAt">

type Evaluating<A = Evaluated> = Effect.fn.Return<A, StorageFailed>

const operationsPerTurn = 256

/** An object's rows, but for its own. */
interface Parts {
  readonly entries: Entries
  readonly items: ReadonlyMap<string, unknown>
  readonly rejections: ReadonlyMap<string, objects.RejectionRow>
}

const noParts: Parts = { entries: new Map(), items: new Map(), rejections: new Map() }

const storedParts = Effect.fnUntraced(function* ({ key, at: { rows } }: Folding): Evaluating<Parts> {
  return {
    entries: yield* entriesOf(rows, key),
    items: new Map((yield* objects.wholeObject(rows, key)).items),
    rejections: new Map(yield* objects.rejections.entries(rows, key)),
  }
})

/** Writes only what differs, which after most folds is little. */
const replace = <Name extends string, Value>(
  before: ReadonlyMap<Name, Value>,
  after: ReadonlyMap<Name, Value>,
  set: (name: Name, value: Value | undefined) => void,
): void => {
  before.forEach((_, name) => after.has(name) || set(name, undefined))
  after.forEach((value, name) => {
    const former = before.get(name)
    if (former === undefined || (former !== value && JSON.stringify(former) !== JSON.stringify(value)))
      set(name, value)
  })
}

export const foldAll = Effect.fnUntraced(function* (folding: Folding, isNew: boolean): Evaluating {
  const { update, key, heads, facts } = folding
  const { rows, time } = folding.at
  const before = isNew ? noParts : yield* storedParts(folding)
  const known = new Map<Oid, Entry>(before.entries)
  for (const entry of update.entries) known.set(entry.id, entry)
  const entries = reachable(known, Object.values(heads))
  const context = yield* objects.contextFor(rows, update.repo, facts, [...entries.values()])

  const verdicts = evaluating(builtInOrOpaque(update.type), context, update.id, entries)
  const rejections = new Map<string, objects.RejectionRow>()
  let updatedAt = 0
  let next = verdicts.next()
  for (let count = 1; !next.done; next = verdicts.next(), count++) {
    const { entry, rejection } = next.value
    if (rejection !== undefined) {
      const former = before.rejections.get(entry.id)
      const isAsBefore = former !== undefined && isPruning(former) === isPruning(rejection)
      rejections.set(entry.id, {
        kind: rejection.kind,
        reason: rejection.reason,
        at: isAsBefore ? former.at : time,
      })
    }
    if (!isPruning(rejection) && isOperation(entry)) updatedAt = Math.max(updatedAt, timeOf(entry))
    if (count % operationsPerTurn === 0) yield* Effect.yieldNow
  }

  const { state, frontier } = next.value
  replace(before.entries, entries, (id, entry) => storedEntries.set(rows, [...key, id], entry))
  replace(before.items, new Map(state?.items), (name, item) =>
    objects.objectItems.set(rows, [...key, name], item),
  )
  replace(before.rejections, rejections, (id, why) => objects.rejections.set(rows, [...key, id as Oid], why))
  return { frontier, head: state?.head ?? null, updatedAt }
})

/** Nothing unless the event only adds to the end of the history, and none of its operations is pruned. */
export const foldOnward = Effect.fnUntraced(function* (
  { update, key, heads, facts, at: { rows, time } }: Folding,
  before: objects.ObjectRow,
): Evaluating<Evaluated | undefined> {
  const changesAFact = Object.entries(update.facts).some(
    ([name, value]) => (before.facts[name] ?? value) !== value,
  )
  if (before.head === null || update.authorityChanged || changesAFact) return undefined
  const type = builtInOrOpaque(update.type)
  const next = continuation(type, before.frontier, Object.values(heads), update.entries)
  if (next === undefined) return undefined
  const slice = yield* objects.sliceFor(rows, key, before.head, next.operations)
  const context = yield* objects.contextFor(rows, update.repo, facts, next.operations)
  const { state, ignored } = applyContinuation(type, context, slice, next) ?? {}
  if (state === undefined) return undefined
  ignored?.forEach(({ kind, reason }, id) =>
    objects.rejections.set(rows, [...key, id], { kind, reason, at: time }),
  )
  HashMap.forEach(state.items, (item, name) => {
    if (item !== itemOf(slice, name)) objects.objectItems.set(rows, [...key, name], item)
  })
  for (const operation of next.operations) storedEntries.set(rows, [...key, operation.id], operation)
  const updatedAt = next.operations.reduce(
    (latest, operation) => Math.max(latest, timeOf(operation)),
    before.updatedAt,
  )
  return { frontier: next.frontier, head: state.head, updatedAt }
})
