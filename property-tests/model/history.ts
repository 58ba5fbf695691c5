/** How the operations of one object are put in order, applied and pruned. */
import { attempt, closure, namespacedRefs, type Repository } from "./git.ts"
import { type Operation, operationAt } from "./operation.ts"
import type { Reader } from "./values.ts"

/** `pruned` drops the operation and all that builds on it, but undoes nothing. */
export type Outcome = "applied" | "ignored" | "pruned"

export interface Turn extends Operation {
  /** The operations now in the graph that are neither before it nor after it, by id. */
  readonly concurrent: () => string[]
}

/** The rules of one type. They change the state in place. */
export interface Rules<State, Action> {
  readonly action: Reader<Action>
  /** Gives the state and the root's other actions, or nothing if there is no object. */
  readonly create: (actions: readonly Action[], turn: Turn) => [State, readonly Action[]] | undefined
  /** Comes before an operation's actions. False prunes it. */
  readonly admit?: (state: State, turn: Turn) => boolean
  readonly act: (state: State, action: Action, turn: Turn) => Outcome
}

export interface Evaluated<State> {
  readonly id: string
  readonly state: State
  /** What a writer builds on. */
  readonly tips: readonly string[]
  /** The operations that descend from the root, in order, each with what became of the actions that had a turn. */
  readonly turns: readonly {
    readonly operation: Operation
    readonly isPruned: boolean
    readonly actions: readonly { readonly type: string; readonly outcome: Outcome }[]
  }[]
}

/** The ids of the objects of a type that anyone has a ref to. */
export const objectIds = (repository: Repository, type: string): string[] =>
  [...new Set(namespacedRefs(repository).map(({ name }) => name))]
    .filter((name) => name.startsWith(`refs/cobs/${type}/`))
    .map((name) => name.slice(`refs/cobs/${type}/`.length))
    .sort()

/** The operations that the refs of an object lead to. */
const graphOf = (repository: Repository, type: string, id: string): Map<string, Operation> => {
  const tips = namespacedRefs(repository).filter(({ name }) => name === `refs/cobs/${type}/${id}`)
  const at = (commit: string) => operationAt(repository.read, commit)
  const reached = closure(
    tips.map(({ target }) => target),
    (commit) => at(commit)?.parents ?? [],
  )
  return new Map([...reached].flatMap((commit) => at(commit) ?? []).map((one) => [one.id, one]))
}

const byId = (a: Operation, b: Operation): number => (a.id < b.id ? -1 : 1)
const newestFirst = (a: Operation, b: Operation): number => b.timestamp - a.timestamp || byId(b, a)

/** Depth first, and each goes to the front once all its children have. Only the root's children go by id alone. */
const inOrder = (root: Operation, childrenOf: (id: string) => Operation[]): Operation[] => {
  const [finished, seen] = [[] as Operation[], new Set<Operation>()]
  const path = [{ at: root, waiting: childrenOf(root.id).toSorted(byId) }]
  for (let top = path.at(-1); top !== undefined; top = path.at(-1)) {
    const next = top.waiting.shift()
    if (next === undefined) {
      finished.push(top.at)
      path.pop()
    } else if (!seen.has(next)) {
      seen.add(next)
      path.push({ at: next, waiting: childrenOf(next.id).toSorted(newestFirst) })
    }
  }
  return finished.reverse()
}

/** Nothing if the object does not load. */
export const evaluate = <State, Action extends { readonly type: string }>(
  repository: Repository,
  type: string,
  id: string,
  rules: Rules<State, Action>,
): Evaluated<State> | undefined => {
  const graph = graphOf(repository, type, id)
  const root = graph.get(id)
  if (root === undefined) return undefined
  const children = new Map<string, Operation[]>([...graph.keys()].map((parent) => [parent, []]))
  for (const child of graph.values()) for (const parent of child.parents) children.get(parent)?.push(child)
  const childrenOf = (parent: string) => (children.get(parent) ?? []).filter((child) => graph.has(child.id))
  const descendants = (from: string) => closure([from], (at) => childrenOf(at).map((child) => child.id))
  const ancestors = (from: string) => closure([from], (at) => graph.get(at)?.parents ?? [])

  const turnOf = (operation: Operation): Turn => ({
    ...operation,
    concurrent: () => {
      const inLine = new Set([...ancestors(operation.id), ...descendants(operation.id)])
      return [...graph.keys()].filter((other) => !inLine.has(other)).sort()
    },
  })
  const decoded = ({ isSigned, actions }: Operation) =>
    isSigned ? attempt(() => actions.map((action) => rules.action(JSON.parse(action ?? "")))) : undefined

  const [state, afterCreation] = rules.create(decoded(root) ?? [], turnOf(root)) ?? []
  if (state === undefined) return undefined
  const turns = inOrder(root, childrenOf).map((operation) => {
    const turn = turnOf(operation)
    const actions = operation === root ? afterCreation : graph.has(operation.id) && decoded(operation)
    const results: { type: string; outcome: Outcome }[] = []
    let isPruned = !actions || rules.admit?.(state, turn) === false
    for (const action of actions || []) {
      if (isPruned) break
      const outcome = rules.act(state, action, turn)
      results.push({ type: action.type, outcome })
      isPruned = outcome === "pruned"
    }
    if (isPruned) for (const dropped of descendants(operation.id)) graph.delete(dropped)
    return { operation, isPruned, actions: results }
  })
  const tips = [...graph.keys()].filter((one) => childrenOf(one).length === 0).sort()
  return graph.has(id) ? { id, state, tips, turns } : undefined
}
