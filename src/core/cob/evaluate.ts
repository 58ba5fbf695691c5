/** Evaluation: the fold of a whole history, and the shortcut for operations that simply continue one. */
import * as Schema from "effect/Schema"
import { Oid } from "../ids.ts"
import { type Concurrency, concurrencyIn } from "./concurrency.ts"
import { childrenByParent, closure, type Entries, evaluationOrder } from "./graph.ts"
import { type Entry, isOperation, type Operation } from "./operation.ts"
import { applyOperation, isPruning, type Outcome, type Reducer, type Rejection } from "./reducer.ts"

/** What has to be remembered of a graph in order to continue it without reading it. */
export const Frontier = Schema.Struct({
  /** The operations left standing that have no child left standing: the parents of the next write. */
  tips: Schema.Array(Oid),
  /** The entries with no child at all. While refs lead to these, they lead to everything. */
  ends: Schema.Array(Oid),
  /** The operation that is evaluated last. */
  last: Oid,
})
export type Frontier = typeof Frontier.Type

export interface Verdict<State> {
  readonly entry: Entry
  readonly rejection: Rejection | undefined
  /** The state after this entry. */
  readonly state: State | undefined
}

export interface Evaluation<State> {
  /** Nothing if the root is missing or was refused. */
  readonly state: State | undefined
  readonly frontier: Frontier
}

const dropped = (reason: string): Rejection => ({ kind: "invalid", reason })

type Children = ReadonlyMap<Oid, readonly Operation[]>

/** Heartwood loads no graph in which every operation has a parent, as when the root's parent is unloadable. */
const orderOf = (root: Entry | undefined, all: readonly Entry[], children: Children): Operation[] =>
  root !== undefined &&
  isOperation(root) &&
  all.some((entry) => isOperation(entry) && entry.parents.length === 0)
    ? evaluationOrder(root, children)
    : []

/** Notes who pruned each of its descendants, itself included, unless that is known already. */
const prune = (id: Oid, children: Children, prunedBy: Map<Oid, Oid>): void => {
  const unpruned = (parent: Oid) =>
    (children.get(parent) ?? []).map((child) => child.id).filter((child) => !prunedBy.has(child))
  for (const descendant of closure([id], unpruned)) prunedBy.set(descendant, id)
}

/** The verdicts on the entries that never get a turn, by id. */
const leftOut = <State>(
  all: readonly Entry[],
  order: readonly Entry[],
  state: State | undefined,
): Verdict<State>[] => {
  const ordered = new Set(order)
  return all
    .filter((entry) => !ordered.has(entry))
    .sort((a, b) => (a.id < b.id ? -1 : 1))
    .map((entry) => {
      const reason = isOperation(entry)
        ? "it does not descend from the root"
        : `it is no operation: ${entry.unloadable}`
      return { entry, rejection: dropped(reason), state }
    })
}

const frontierOf = (
  all: readonly Entry[],
  children: Children,
  prunedBy: ReadonlyMap<Oid, Oid>,
  last: Oid,
): Frontier => {
  const stands = (entry: Entry) => isOperation(entry) && !prunedBy.has(entry.id)
  const tips = all.filter((entry) => stands(entry) && !children.get(entry.id)?.some(stands))
  const ends = all.filter((entry) => !children.has(entry.id))
  const idOf = (entry: Entry) => entry.id
  return { tips: tips.map(idOf).sort(), ends: ends.map(idOf).sort(), last }
}

/**
 * Folds a history, yielding the verdict on each entry in evaluation order; then those on the entries that
 * never get a turn. A caller may pause between them.
 */
export function* evaluating<State, Action, Context>(
  reducer: Reducer<State, Action, Context>,
  context: Context,
  id: Oid,
  entries: Entries,
): Generator<Verdict<State>, Evaluation<State>> {
  const all = Array.from(entries.values())
  const children = childrenByParent(entries)
  const order = orderOf(entries.get(id), all, children)
  const prunedBy = new Map<Oid, Oid>()
  let concurrency: Concurrency | undefined
  const beside = () => (concurrency ??= concurrencyIn(entries, children, order, prunedBy))
  let state: State | undefined

  const judge = (operation: Operation): Verdict<State> => {
    const ancestor = prunedBy.get(operation.id)
    if (ancestor !== undefined)
      return { entry: operation, rejection: dropped(`it descends from ${ancestor}, which was pruned`), state }
    const outcome = applyOperation(reducer, state, {
      operation,
      context,
      concurrent: () => (operation.id === id ? [] : beside().of(operation)),
      hasConcurrent: () => operation.id !== id && beside().exists(operation),
    })
    state = outcome.state
    if (isPruning(outcome.rejection)) prune(operation.id, children, prunedBy)
    return { entry: operation, rejection: outcome.rejection, state }
  }

  for (let index = 0; index < order.length; index++) yield judge(order[index] as Operation)
  if (order.length < all.length) yield* leftOut(all, order, state)
  return { state, frontier: frontierOf(all, children, prunedBy, order.at(-1)?.id ?? id) }
}

/** Runs `evaluating` to its end. */
export const evaluate = <State, Action, Context>(
  reducer: Reducer<State, Action, Context>,
  context: Context,
  id: Oid,
  entries: Entries,
): Evaluation<State> => {
  const verdicts = evaluating(reducer, context, id, entries)
  for (;;) {
    const next = verdicts.next()
    if (next.done) return next.value
  }
}

export interface Continuation {
  readonly operations: readonly Operation[]
  /** The frontier if none of them is pruned. */
  readonly frontier: Frontier
}

/**
 * The added entries in order, if folding everything again would only apply them after all the rest.
 * That is so when each builds on tips alone, one of which is evaluated last, and the refs still lead to all
 * that they led to. Where concurrency is read, they must also leave no entry beside them.
 */
export const continuation = (
  { readsConcurrent }: { readonly readsConcurrent: boolean },
  before: Frontier,
  heads: readonly Oid[],
  added: readonly Entry[],
): Continuation | undefined => {
  const children = childrenByParent(new Map(added.map((entry) => [entry.id, entry])))
  const operations: Operation[] = []
  let frontier = before
  while (operations.length < added.length) {
    const [next, ...rivals] = children.get(frontier.last) ?? []
    if (next === undefined || rivals.length > 0) return undefined
    const { tips, ends } = frontier
    if (!next.parents.every((parent) => tips.includes(parent))) return undefined
    const replaced = (ids: readonly Oid[]) =>
      [...ids.filter((id) => !next.parents.includes(id)), next.id].sort()
    frontier = { tips: replaced(tips), ends: replaced(ends), last: next.id }
    if (readsConcurrent && frontier.ends.length > 1) return undefined
    operations.push(next)
  }
  return frontier.ends.every((end) => heads.includes(end)) ? { operations, frontier } : undefined
}

/** Applies a continuation to the state before it. Nothing if an operation is pruned: then fold it all. */
export const applyContinuation = <State, Action, Context>(
  reducer: Reducer<State, Action, Context>,
  context: Context,
  before: State,
  { operations, frontier }: Continuation,
): (Evaluation<State> & { readonly ignored: ReadonlyMap<Oid, Rejection> }) | undefined => {
  let state: State | undefined = before
  const ignored = new Map<Oid, Rejection>()
  for (const operation of operations) {
    const outcome: Outcome<State> = applyOperation(reducer, state, {
      operation,
      context,
      concurrent: () => [],
    })
    if (isPruning(outcome.rejection)) return undefined
    if (outcome.rejection !== undefined) ignored.set(operation.id, outcome.rejection)
    state = outcome.state
  }
  return { state, frontier, ignored }
}
