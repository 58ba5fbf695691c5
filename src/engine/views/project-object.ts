/** Evaluates an object as its event comes in: by continuing the stored state where possible, else by folding it all. */
import * as Effect from "effect/Effect"
import * as HashMap from "effect/HashMap"
import { builtInOrOpaque, needsResource } from "../../core/cob/built-in.ts"
import { applyContinuation, continuation, evaluating } from "../../core/cob/evaluate.ts"
import { embeddedFact, type MergeStanding, parseMergeFact } from "../../core/cob/facts.ts"
import { type Entries, reachable } from "../../core/cob/graph.ts"
import { issueType } from "../../core/cob/issue.ts"
import { type Entry, isOperation, textLengthOf, timeOf } from "../../core/cob/operation.ts"
import { patchType } from "../../core/cob/patch/patch.ts"
import { isPruning } from "../../core/cob/reducer.ts"
import { itemOf } from "../../core/cob/state.ts"
import type { StorageFailed } from "../../core/errors.ts"
import { identityType } from "../../core/identity/identity.ts"
import type { Oid } from "../../core/ids.ts"
import type { Projecting, Projection } from "../journal/projection.ts"
import { recordChange } from "./changes.ts"
import { entries as storedEntries, entriesOf } from "./entries.ts"
import type { EventOf } from "./events.ts"
import { type ListedRow, updateListings } from "./listings.ts"
import * as objects from "./objects.ts"
import { noteRejections } from "./transactions.ts"

type Update = EventOf<"ObjectUpdated">
type Inputs = Pick<objects.ObjectRow, "heads" | "facts">
type Evaluated = Pick<objects.ObjectRow, "frontier" | "head" | "updatedAt">

const operationsPerTurn = 256
const bundledEntriesMax = 64
const bundledLengthMax = 32 * 1024
const oidLength = 40

const kinds = new Map<string, "issue" | "patch" | "identity">([
  [issueType.name, "issue"],
  [patchType.name, "patch"],
  [identityType.name, "identity"],
])

const inputsAfter = (before: Inputs | undefined, update: Update): Inputs => {
  const heads: Record<string, Oid> = Object.assign({}, before?.heads)
  for (const [node, head] of Object.entries(update.heads)) {
    if (head === null) delete heads[node]
    else heads[node] = head
  }
  return { heads, facts: Object.assign({}, before?.facts, update.facts) }
}

const continueState = Effect.fnUntraced(function* (
  update: Update,
  before: objects.ObjectRow,
  { heads, facts }: Inputs,
  { rows }: Projecting,
): Effect.fn.Return<Evaluated | undefined, StorageFailed> {
  const key = [update.repo, update.type, update.id] as const
  const type = builtInOrOpaque(update.type)
  const changesAFact = Object.entries(update.facts).some(
    ([name, value]) => (before.facts[name] ?? value) !== value,
  )
  if (before.head === null || update.authorityChanged || changesAFact) return undefined
  const next = continuation(type, before.frontier, Object.values(heads), update.entries)
  if (next === undefined) return undefined
  const slice = yield* objects.sliceFor(rows, key, before.head, next.operations)
  const context = yield* objects.contextFor(rows, update.repo, facts, next.operations)
  const state = applyContinuation(type, context, slice, next)?.state
  if (state === undefined) return undefined
  for (const [name, item] of HashMap.entries(state.items)) {
    if (item !== itemOf(slice, name)) objects.objectParts.set(rows, key, name, item)
  }
  for (const operation of next.operations) storedEntries.set(rows, key, operation.id, operation)
  const updatedAt = next.operations.reduce(
    (latest, operation) => Math.max(latest, timeOf(operation)),
    before.updatedAt,
  )
  return { frontier: next.frontier, head: state.head, updatedAt }
})

/** Whether a history is short enough to be read whole for any part of it. An identity's documents lie outside it. */
const fitsOneRow = (type: string, entries: Entries): boolean => {
  if (type === identityType.name || entries.size > bundledEntriesMax) return false
  let length = 0
  for (const entry of entries.values())
    length += isOperation(entry)
      ? textLengthOf(entry) +
        oidLength * (entry.parents.length + entry.related.length) +
        entry.typeName.length
      : 0
  return length <= bundledLengthMax
}

/** Stores the entries that the heads lead to, and gives them. */
const storeEntries = Effect.fnUntraced(function* (
  update: Update,
  isNew: boolean,
  heads: Inputs["heads"],
  { rows, sequence }: Projecting,
) {
  const key = [update.repo, update.type, update.id] as const
  const known = isNew ? new Map<Oid, Entry>() : yield* entriesOf(rows, key)
  update.entries.forEach((entry) => known.set(entry.id, entry))
  const entries = reachable(known, Object.values(heads))
  const isSmall = fitsOneRow(update.type, known)
  if (isNew && isSmall && entries.size > 1) {
    const pointers = [...entries.keys()].map((id) => [id, sequence] as const)
    storedEntries.fill(rows, key, pointers, isSmall)
  } else if (isNew || entries.size < known.size) {
    if (!isNew) yield* storedEntries.clear(rows, key)
    storedEntries.fill(rows, key, [...entries], isSmall)
  } else update.entries.forEach((entry) => storedEntries.set(rows, key, entry.id, entry))
  return { entries, isSmall }
})

const foldAll = Effect.fnUntraced(function* (
  update: Update,
  isNew: boolean,
  { heads, facts }: Inputs,
  at: Projecting,
): Effect.fn.Return<Evaluated, StorageFailed> {
  const { rows, time } = at
  const key = [update.repo, update.type, update.id] as const
  const { entries, isSmall } = yield* storeEntries(update, isNew, heads, at)
  const wasPruned = new Map(isNew ? [] : yield* objects.prunedOperations.entries(rows, key))
  if (!isNew)
    yield* Effect.all([objects.prunedOperations.clear(rows, key), objects.objectParts.clear(rows, key)])

  const context = yield* objects.contextFor(rows, update.repo, facts, entries.values())
  const verdicts = evaluating(builtInOrOpaque(update.type), context, update.id, entries)
  let updatedAt = 0
  const foldSome = () => {
    for (let count = 0; count < operationsPerTurn; count++) {
      const next = verdicts.next()
      if (next.done) return next.value
      const { entry, rejection } = next.value
      if (isPruning(rejection)) {
        const since = wasPruned.get(entry.id)?.at ?? time
        objects.prunedOperations.set(rows, [...key, entry.id], { reason: rejection.reason, at: since })
      } else if (isOperation(entry)) updatedAt = Math.max(updatedAt, timeOf(entry))
    }
    return undefined
  }
  let evaluation
  while ((evaluation = foldSome()) === undefined) yield* Effect.yieldNow
  const { state, frontier } = evaluation
  objects.objectParts.fill(rows, key, [...(state?.items ?? [])], isSmall)
  return { frontier, head: state?.head ?? null, updatedAt }
})

/** Notes which identity revisions and branches the object depends on. */
const indexDependencies = ({ repo, type, id, entries, facts }: Update, { rows }: Projecting): void => {
  // An update that is the first to name a revision brings the fact about it.
  for (const resource of objects.resourcesOf(entries))
    if (embeddedFact(resource) in facts)
      objects.restingOn.set(rows, [repo, resource, type, id], [repo, type, id])
  for (const [name, standing] of Object.entries(facts)) {
    const claim = parseMergeFact(name)
    if (claim === undefined) continue
    const { author, branch, commit } = claim
    const row = { patch: id, commit, standing: standing as MergeStanding }
    objects.claimsOnBranch.set(rows, [repo, author, branch, id, commit], row)
  }
}

export const projectObject: Projection<Update> = Effect.fnUntraced(function* (update, at) {
  const { repo, type, id } = update
  const key = [repo, type, id] as const
  const before = yield* objects.objectRow(at.rows, key)
  const inputs = inputsAfter(before, update)

  const continued = before && (yield* continueState(update, before, inputs, at))
  const { frontier, head, updatedAt } =
    continued ?? (yield* foldAll(update, before === undefined, inputs, at))
  const { heads, facts } = inputs
  const after =
    Object.keys(heads).length === 0
      ? undefined
      : { version: at.sequence, heads, facts, frontier, head, updatedAt }
  objects.setObjectRow(at.rows, key, after)

  const [existed, exists] = [Boolean(before?.head), Boolean(after?.head)]
  if (existed !== exists) objects.objectIds.set(at.rows, key, exists ? id : undefined)
  if (needsResource(type)) {
    indexDependencies(update, at)
    yield* updateListings(at.rows, key, before as ListedRow | undefined, after as ListedRow | undefined)
  }
  if (type === identityType.name) yield* noteRejections(at, key)
  const onlyRefsMoved = continued !== undefined && update.entries.length === 0
  if ((!existed && !exists) || onlyRefsMoved) return
  recordChange(at, {
    type: `${kinds.get(type) ?? "cob"}.${!existed ? "created" : exists ? "updated" : "removed"}`,
    repo,
    id,
    cobType: type,
    operations: update.entries.filter(isOperation).map((operation) => operation.id),
  })
})
