/** What a type of collaborative object is, and how one operation is applied to it. */
import * as Result from "effect/Result"
import { type Json, parseJson } from "../json/parse.ts"
import type { Operation } from "./operation.ts"

/**
 * Why an action did not take effect. An ignored action leaves its operation standing. The others prune it,
 * with all its descendants, but do not undo its earlier actions.
 */
export interface Rejection<State = never> {
  readonly kind: "ignored" | "unauthorized" | "invalid"
  readonly reason: string
  /** Some rejected actions change the state all the same. */
  readonly leaves?: State
}

export type Step<State> = Result.Result<State, Rejection<State>>

const rejection =
  (kind: Rejection["kind"]) =>
  <State = never>(reason: string, leaves?: State): Result.Result<never, Rejection<State>> =>
    Result.fail({ kind, reason, leaves })

export const ignored = rejection("ignored")
export const unauthorized = rejection("unauthorized")
export const invalid = rejection("invalid")

/** An operation in the course of evaluation. */
export interface Turn<Context> {
  readonly operation: Operation
  readonly context: Context
  /** The operations that are neither its ancestors nor its descendants, by id. */
  readonly concurrent: () => readonly Operation[]
  /** Whether there are any, which is much cheaper to ask. Without it, there are none. */
  readonly hasConcurrent?: () => boolean
}

export interface Reducer<State, Action, Context> {
  readonly decode: (json: Json) => Result.Result<Action, string>
  /** Applies the root. If it fails, there is no object. */
  readonly create: (actions: readonly Action[], turn: Turn<Context>) => Step<State>
  /** Applies any later operation. */
  readonly apply: (state: State, actions: readonly Action[], turn: Turn<Context>) => Step<State>
}

/** Runs actions in order until one prunes. The operation counts as ignored if all its actions were. */
export const applyEach = <State, Action>(
  initial: State,
  actions: readonly Action[],
  applyOne: (state: State, action: Action, index: number) => Step<State>,
): Step<State> => {
  let state = initial
  const ignoredReasons: string[] = []
  for (let index = 0; index < actions.length; index++) {
    const step = applyOne(state, actions[index] as Action, index)
    if (Result.isSuccess(step)) {
      state = step.success
      continue
    }
    state = step.failure.leaves ?? state
    if (step.failure.kind !== "ignored") return Result.fail({ ...step.failure, leaves: state })
    ignoredReasons.push(step.failure.reason)
  }
  const isIgnored = actions.length > 0 && ignoredReasons.length === actions.length
  return isIgnored ? ignored([...new Set(ignoredReasons)].join("; "), state) : Result.succeed(state)
}

type Decoded<Action> = Result.Result<Action[], { readonly index: number; readonly cause: string }>

const decodeEach = <Action>(
  decode: (json: Json) => Result.Result<Action, string>,
  texts: Operation["actions"],
): Decoded<Action> => {
  const actions: Action[] = []
  for (let text; (text = texts[actions.length]) !== undefined;) {
    const action = text === null ? Result.fail("it is not UTF-8") : Result.flatMap(parseJson(text), decode)
    if (Result.isFailure(action)) return Result.fail({ index: actions.length, cause: action.failure })
    actions.push(action.success)
  }
  return Result.succeed(actions)
}

// One write asks for its actions several times: for their facts, for the items that they touch, and to apply them.
// Only the latest are kept, since the operations of a large fetch live long and are asked about once.
const decodingsMax = 256
let decodings = new WeakMap<Operation["actions"], { decode: unknown; result: unknown }>()
let decodingCount = 0

export const decodeActions = <Action>(
  decode: (json: Json) => Result.Result<Action, string>,
  texts: Operation["actions"],
): Decoded<Action> => {
  const known = decodings.get(texts)
  if (known?.decode === decode) return known.result as Decoded<Action>
  const result = decodeEach(decode, texts)
  if (++decodingCount % decodingsMax === 0) decodings = new WeakMap()
  decodings.set(texts, { decode, result })
  return result
}

/** The actions of an operation that can be applied at all, else none. */
export const actionsOf = <Action>(
  reducer: Pick<Reducer<unknown, Action, never>, "decode">,
  operation: Operation,
): Action[] =>
  operation.signed ? Result.getOrElse(decodeActions(reducer.decode, operation.actions), () => []) : []

export interface Outcome<State> {
  /** Nothing only if the root was refused. */
  readonly state: State | undefined
  readonly rejection: Rejection | undefined
}

export const isPruning = (rejection: Rejection | undefined): rejection is Rejection =>
  rejection !== undefined && rejection.kind !== "ignored"

/** Applies one operation: the root if there is no state yet. Every action is decoded before any runs. */
export const applyOperation = <State, Action, Context>(
  reducer: Reducer<State, Action, Context>,
  state: State | undefined,
  turn: Turn<Context>,
): Outcome<State> => {
  if (!turn.operation.signed)
    return { state, rejection: { kind: "invalid", reason: "its signature is wrong" } }
  const actions = decodeActions(reducer.decode, turn.operation.actions)
  if (Result.isFailure(actions)) {
    const { index, cause } = actions.failure
    return { state, rejection: { kind: "invalid", reason: `action ${index} cannot be decoded: ${cause}` } }
  }
  const step =
    state === undefined ? reducer.create(actions.success, turn) : reducer.apply(state, actions.success, turn)
  if (Result.isSuccess(step)) return { state: step.success, rejection: undefined }
  const { kind, reason, leaves = state } = step.failure
  if (state !== undefined) return { state: leaves, rejection: { kind, reason } }
  return kind === "ignored" ? { state: leaves, rejection: undefined } : { state, rejection: { kind, reason } }
}
