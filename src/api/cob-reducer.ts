/** A user's type as the evaluator sees it. */
import * as Result from "effect/Result"
import { rightsOf } from "../core/cob/authority.ts"
import { decodeForeignAction } from "../core/cob/built-in.ts"
import { timeOf, type Operation as StoredOperation } from "../core/cob/operation.ts"
import { applyEach, ignored, invalid, type Reducer, type Step, type Turn } from "../core/cob/reducer.ts"
import type { CobContext } from "../core/cob/state.ts"
import { didOf } from "../core/ids.ts"
import { type Json, parseJson, plainJson } from "../core/json/parse.ts"
import { shortCause } from "../core/json/shape.ts"
import { memoizeByObject } from "../core/memo.ts"
import { actionSchemaOf } from "./action-schema.ts"
import type { CobDefinition } from "./cob-type.ts"
import { publicDoc } from "./document.ts"
import type { Operation } from "./operation.ts"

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

/** The user's state is boxed, because it may itself be `undefined`. */
export interface Boxed<State> {
  readonly value: State
  /** How many operations so far held an action that was ignored as unknown. */
  readonly unknown: number
}

/** An action, or why the schema does not take it. */
type Read<Action> = Result.Result<Action, string>

export type CustomContext = Pick<CobContext, "acceptedDoc">
export type CustomReducer<State, Action> = Reducer<Boxed<State>, Read<Action>, CustomContext>

class Ignoring extends Error {}

const sharedPublicDoc = memoizeByObject(publicDoc)

const decoderOf = <Action>(type: CobDefinition<unknown, Action, unknown>) => {
  const { decode } = actionSchemaOf(type.action)
  return (json: Json): Result.Result<Read<Action>, string> => {
    const foreign = type.related ? undefined : decodeForeignAction(json)
    if (foreign && Result.isFailure(foreign)) return Result.fail(foreign.failure)
    const read = Result.mapError(decode(plainJson(json)), shortCause) as Read<Action>
    return Result.isFailure(read) && type.unknownActions !== "ignore"
      ? Result.fail(read.failure)
      : Result.succeed(read)
  }
}

export const reducerOf = <State, Action>(
  type: CobDefinition<State, Action, unknown>,
): CustomReducer<State, Action> => {
  const run = (
    before: Boxed<State>,
    actions: readonly Read<Action>[],
    turn: Turn<CustomContext>,
    isRoot: boolean,
  ) => {
    const operation = publicOperation(turn.operation)
    const rights = rightsOf(turn)
    const doc = rights.doc ? sharedPublicDoc(rights.doc) : null
    const unknown = before.unknown + Number(actions.some(Result.isFailure))
    return applyEach(
      { value: before.value, unknown },
      actions,
      ({ value }, action, index): Step<Boxed<State>> => {
        if (Result.isFailure(action)) return ignored(`action ${index} is unknown: ${action.failure}`)
        try {
          const next = type.reduce(value, action.success, {
            operation,
            index,
            isRoot,
            doc,
            isDelegate: rights.isDelegate,
            concurrent: () => turn.concurrent().map(publicOperation),
            ignore: (reason) => {
              throw new Ignoring(reason)
            },
            refuse: (reason) => {
              throw new Error(reason)
            },
          })
          return Result.succeed({ value: next, unknown })
        } catch (error) {
          const reason = error instanceof Error ? error.message : String(error)
          return error instanceof Ignoring ? ignored(reason) : invalid(reason)
        }
      },
    )
  }
  return {
    decode: decoderOf(type),
    create: (actions, turn) => run({ value: type.initial, unknown: 0 }, actions, turn, true),
    apply: (state, actions, turn) => run(state, actions, turn, false),
  }
}
