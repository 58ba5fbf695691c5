/** Evaluation: the fold of a history, from its root or from a point that an earlier fold has passed. */
import type { Oid } from "../ids.ts"
import { type Concurrency, concurrencyIn } from "./concurrency.ts"
import type { Continuation } from "./continuation.ts"
import { type Frontier, frontierOfStrays, MovingFrontier } from "./frontier.ts"
import { type Children, childrenByParent, closure, descendantsInOrder, type Entries } from "./graph.ts"
import { type Entry, isOperation, type Operation } from "./operation.ts"
import { applyOperation, isPruning, type Reducer, type Rejection } from "./reducer.ts"

export interface Verdict<State> {
  readonly entry: Entry
  readonly rejection: Rejection | undefined
  /** The state after this entry. */
  readonly state: State | undefined
  /** With that state, a point to continue from. Nothing for a stray, or while very many branches are open. */
  readonly frontier?: Frontier | undefined
  /** The ancestor whose pruning took it along. */
  readonly prunedBy?: Oid | undefined
  /** The entry never gets a turn. */
  readonly isStray?: true
}

export interface Evaluation<State> {
  /** Nothing if the root is missing or was refused. */
  readonly state: State | undefined
  readonly frontier: Frontier
}

/** Yields the verdict on each entry. A caller may pause between them. */
export type Verdicts<State, End = Evaluation<State>> = Generator<Verdict<State>, End>

const dropped = (reason: string): Rejection => ({ kind: "invalid", reason })

/** Heartwood loads no graph in which every operation has a parent, as when the root's parent is unloadable. */
const orderOf = (root: Entry | undefined, all: readonly Entry[], children: Children): Operation[] =>
  root !== undefined &&
  isOperation(root) &&
  all.some((entry) => isOperation(entry) && entry.parents.length === 0)
    ? [root, ...descendantsInOrder(root.id, root.id, children)]
    : []

/** Notes who pruned each of its descendants, itself included, unless that is known already. */
const prune = (id: Oid, children: Children, prunedBy: Map<Oid, Oid>): void => {
  const unpruned = (parent: Oid) =>
    (children.get(parent) ?? []).map((child) => child.id).filter((child) => !prunedBy.has(child))
  for (const descendant of closure([id], unpruned)) prunedBy.set(descendant, id)
}

/** The entries that never get a turn, by id. */
const straysAmong = (all: readonly Entry[], order: readonly Entry[]): Entry[] => {
  if (order.length === all.length) return []
  const ordered = new Set(order)
  return all.filter((entry) => !ordered.has(entry)).sort((a, b) => (a.id < b.id ? -1 : 1))
}

const whyStray = (entry: Entry): string =>
  isOperation(entry) ? "it does not descend from the root" : `it is no operation: ${entry.unloadable}`

interface Graph {
  readonly entries: Entries
  readonly children: Children
  readonly order: readonly Operation[]
}

function* takingTurns<State, Action, Context>(
  reducer: Reducer<State, Action, Context>,
  context: Context,
  { entries, children, order }: Graph,
  start: Evaluation<State>,
  prunedBy = new Map<Oid, Oid>(),
): Verdicts<State> {
  const frontier = new MovingFrontier(start.frontier)
  let { state } = start
  let concurrency: Concurrency | undefined
  const beside = () => {
    frontier.readsConcurrent = true
    return (concurrency ??= concurrencyIn(entries, children, order, prunedBy))
  }

  const judge = (operation: Operation): Rejection | undefined => {
    const isRoot = state === undefined
    const outcome = applyOperation(reducer, state, {
      operation,
      context,
      concurrent: () => (isRoot ? [] : beside().of(operation)),
      hasConcurrent: () => !isRoot && beside().exists(operation),
    })
    state = outcome.state
    if (isPruning(outcome.rejection)) prune(operation.id, children, prunedBy)
    return outcome.rejection
  }

  for (const operation of order) {
    const ancestor = prunedBy.get(operation.id)
    const rejection = ancestor ? dropped(`it descends from ${ancestor}, which was pruned`) : judge(operation)
    frontier.pass(operation, !isPruning(rejection))
    yield { entry: operation, rejection, state, frontier: frontier.nowIfNarrow(), prunedBy: ancestor }
  }
  return { state, frontier: frontier.now() }
}

/** Folds a whole history: the entries in evaluation order, then those that never get a turn. */
export function* evaluating<State, Action, Context>(
  reducer: Reducer<State, Action, Context>,
  context: Context,
  id: Oid,
  entries: Entries,
): Verdicts<State> {
  const all = Array.from(entries.values())
  const children = childrenByParent(entries)
  const order = orderOf(entries.get(id), all, children)
  const strays = straysAmong(all, order)
  const start = { state: undefined, frontier: frontierOfStrays(strays, id) }
  const end = yield* takingTurns(reducer, context, { entries, children, order }, start)
  for (const entry of strays)
    yield { entry, rejection: dropped(whyStray(entry)), state: end.state, isStray: true }
  return end
}

/**
 * Folds a continuation that follows `start`. If the reducer turns out to ask what is concurrent, and that may lie
 * before `start`, the verdicts are void and it ends with nothing.
 */
export function* continuing<State, Action, Context>(
  reducer: Reducer<State, Action, Context>,
  context: Context,
  id: Oid,
  start: Evaluation<State>,
  continuation: Continuation,
): Verdicts<State, Evaluation<State> | undefined> {
  const { operations: entries, children } = continuation
  const graph = { entries, children, order: continuation.orderAfter(start.frontier, id) }
  const end = yield* takingTurns(reducer, context, graph, start, continuation.prunedEarlier())
  return end.frontier.readsConcurrent && !continuation.joins(start.frontier) ? undefined : end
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
