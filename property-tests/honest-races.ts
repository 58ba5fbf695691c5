/** Two people write at once, each only what their own node accepts. Neither may lose their work when they meet. */
import { fail } from "node:assert"
import * as Result from "effect/Result"
import fc from "fast-check"
import type { CustomReducer } from "../src/api/cob-reducer.ts"
import { evaluating } from "../src/core/cob/evaluate.ts"
import { type Operation, trialOperation } from "../src/core/cob/operation.ts"
import { isPruning } from "../src/core/cob/reducer.ts"
import { makeObject } from "../src/core/git/object.ts"
import { parseDoc } from "../src/core/identity/doc.ts"
import type { Oid } from "../src/core/ids.ts"
import { epochSeconds, people, person } from "./histories/forge.ts"
import { firstDocument, founding } from "./histories/project.ts"

/** Some actions by one of `people`, each in an operation of its own. */
interface Stint<Action> {
  readonly by: number
  readonly actions: readonly Action[]
}

export interface Race<Action> {
  /** What both have seen. Its first action makes the object. */
  readonly shared: readonly Stint<Action>[]
  /** By two different people, since what one key writes is never concurrent. */
  readonly rivals: readonly [Stint<Action>, Stint<Action>]
}

export const races = <Action>(
  root: fc.Arbitrary<Action>,
  actions: fc.Arbitrary<Action>,
): fc.Arbitrary<Race<Action>> => {
  const some = (minLength: number) => fc.array(actions, { minLength, maxLength: 3 })
  const order = fc.shuffledSubarray([...people.keys()], { minLength: people.length })
  // The one who makes an object often has rights of their own in it, so they are usually among the rivals.
  const founderAt = fc.constantFrom(0, 0, 1, 2)
  return fc
    .tuple(order, founderAt, root, some(0), some(0), some(1), some(1))
    .map(([who, at, first, ...stints]) => {
      const [founder, one, other] = [who[at], who[0], who[1]] as [number, number, number]
      return {
        shared: [
          { by: founder, actions: [first, ...stints[0]] },
          { by: other, actions: stints[1] },
        ],
        rivals: [
          { by: one, actions: stints[2] },
          { by: other, actions: stints[3] },
        ],
      }
    })
}

export interface Contestant<State, Action, Input> {
  readonly name: string
  readonly reducer: CustomReducer<State, Action>
  readonly resource: Oid | null
  /** An action as it is stored, and the commits that go with it. */
  readonly stored: (action: Input) => Pick<Operation, "actions" | "related">
}

/** Throws if an operation that its writer's node accepted is pruned in either order of evaluation. */
export const checkRace = <State, Action, Input>(
  { name, reducer, resource, stored }: Contestant<State, Action, Input>,
  { shared, rivals: [one, other] }: Race<Input>,
): void => {
  const doc = Result.getOrThrow(parseDoc(new TextDecoder().decode(firstDocument.blob.data)))
  const context = { acceptedDoc: (revision: Oid) => (revision === founding.id ? doc : undefined) }

  const firstPruned = (operations: readonly Operation[]) => {
    const entries = new Map(operations.map((operation) => [operation.id, operation]))
    for (const { entry, rejection } of evaluating(reducer, context, (operations[0] as Operation).id, entries))
      if (isPruning(rejection)) return { actions: entries.get(entry.id)?.actions, reason: rejection.reason }
    return undefined
  }

  /** A node stores no operation that it would prune. `side` decides the order at a fork, by id and by time. */
  const continued = (before: readonly Operation[], { by, actions }: Stint<Input>, side: number) =>
    actions.reduce((line, action) => {
      const operation: Operation = {
        ...trialOperation(name, person(by).id, []),
        ...stored(action),
        id: `${side}${makeObject("blob", `${side} ${line.length}`).oid.slice(1)}` as Oid,
        parents: line.slice(-1).map(({ id }) => id),
        resource,
        seconds: String(epochSeconds + line.length + side),
      }
      return firstPruned([...line, operation]) ? line : [...line, operation]
    }, before)

  const base = shared.reduce<readonly Operation[]>((line, stint) => continued(line, stint, 0), [])
  if (base.length === 0) return
  for (const [first, second] of [
    [one, other],
    [other, one],
  ] as const) {
    const lost = firstPruned([...continued(base, first, 1), ...continued(base, second, 2).slice(base.length)])
    if (lost !== undefined)
      fail(
        `The reducer refuses on an honest race. Its writer's node accepted ${lost.actions?.join()}, but beside a ` +
          `concurrent write it is pruned, with all that builds on it: ${lost.reason}. Use turn.ignore there.`,
      )
  }
}
