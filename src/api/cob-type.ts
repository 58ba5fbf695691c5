import * as Result from "effect/Result"
import type * as Schema from "effect/Schema"
import { decodeForeignAction } from "../core/cob/built-in.ts"
import { timeOf, type Operation as StoredOperation } from "../core/cob/operation.ts"
import { applyEach, ignored, invalid, type Reducer, type Step, type Turn } from "../core/cob/reducer.ts"
import { InvalidInput } from "../core/errors.ts"
import { isCobTypeName } from "../core/git/ref-name.ts"
import { didOf } from "../core/ids.ts"
import { type Json, parseJson, plainJson } from "../core/json/parse.ts"
import { decoderOf } from "../core/json/shape.ts"
import type { Operation } from "./operation.ts"

/** What a reducer is told besides the state and the action. */
export interface CobTurn {
  readonly operation: Operation
  /** Which of the operation's actions this is. */
  readonly index: number
  /** Whether this is the operation that makes the object. */
  readonly isRoot: boolean
  /** The operations that are neither before nor after this one. Reading it takes a walk of the history. */
  concurrent(): Operation[]
  /** Leaves the state as it is, and keeps the operation. */
  ignore(reason: string): never
  /** Prunes the operation and all that follows it. A local write is refused instead. So is any other throw. */
  refuse(reason: string): never
}

/** A type of collaborative object. */
export interface CobType<State, Action> {
  /** In reverse domain order, such as `org.example.poll`. */
  readonly name: string
  /** Encodes to a JSON object with no floats. Its field `parents` is kept for the ids of related commits. */
  readonly action: Schema.Codec<Action, unknown>
  readonly initial: State
  /** Must be pure, and must not change `state`: every node has to reach the same result. */
  reduce(this: void, state: State, action: Action, turn: CobTurn): State
}

/** Defines a type for `repo.cobs.of`. Nodes that do not know the type replicate it all the same. */
export const defineCob = <State, Action>(type: CobType<State, Action>): CobType<State, Action> => {
  if (isCobTypeName(type.name)) return type
  throw new InvalidInput({ message: `"${type.name}" is not a type name: use one like org.example.poll.` })
}

export const publicOperation = (operation: StoredOperation): Operation => ({
  id: operation.id,
  author: didOf(operation.author),
  time: timeOf(operation),
  parents: operation.parents,
  related: operation.related,
  identity: operation.resource,
  manifest: { typeName: operation.typeName, version: operation.version },
  actions: operation.actions.map((text) => plainJson(Result.getOrNull(parseJson(text ?? "")))),
})

class Ignoring extends Error {}

/** A user's type as the evaluator sees it. The state is boxed, because it may itself be `undefined`. */
export const reducerOf = <State, Action>(
  type: CobType<State, Action>,
): Reducer<{ value: State }, Action, unknown> => {
  const decodeAction = decoderOf(type.action)
  const run = (
    before: { value: State },
    actions: readonly Action[],
    turn: Turn<unknown>,
    isRoot: boolean,
  ) => {
    const operation = publicOperation(turn.operation)
    return applyEach(before, actions, ({ value }, action, index): Step<{ value: State }> => {
      try {
        const next = type.reduce(value, action, {
          operation,
          index,
          isRoot,
          concurrent: () => turn.concurrent().map(publicOperation),
          ignore: (reason) => {
            throw new Ignoring(reason)
          },
          refuse: (reason) => {
            throw new Error(reason)
          },
        })
        return Result.succeed({ value: next })
      } catch (error) {
        const reason = error instanceof Error ? error.message : String(error)
        return error instanceof Ignoring ? ignored(reason) : invalid(reason)
      }
    })
  }
  return {
    readsConcurrent: true,
    decode: (json) => Result.flatMap(decodeForeignAction(json), () => decodeAction(plainJson(json) as Json)),
    create: (actions, turn) => run({ value: type.initial }, actions, turn, true),
    apply: (state, actions, turn) => run(state, actions, turn, false),
  }
}
