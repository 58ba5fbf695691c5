/** The types whose rules the engine knows, and a stand-in for all the others. */
import * as Result from "effect/Result"
import * as Schema from "effect/Schema"
import { identityType } from "../identity/identity.ts"
import { type Oid, OidFromText } from "../ids.ts"
import { isJsonObject, type Json } from "../json/parse.ts"
import { decoderOf } from "../json/shape.ts"
import { issueType } from "./issue.ts"
import { patchType } from "./patch/patch.ts"
import { invalid, type Rejection, type Turn } from "./reducer.ts"
import { type ActionCodec, type BuiltIn, stateOf } from "./state.ts"

export type AnyType = BuiltIn<unknown, unknown, unknown>

interface ForeignAction {
  readonly parents?: readonly Oid[]
}

const decodeParents = decoderOf(Schema.Struct({ parents: Schema.optionalKey(Schema.Array(OidFromText)) }))

/** What Heartwood asks of an action whose type it does not know: an object, with related commits in `parents`. */
export const decodeForeignAction = (json: Json): Result.Result<ForeignAction, string> =>
  isJsonObject(json) ? decodeParents(json) : Result.fail("it is not an object")

/** Heartwood writes `parents` into every such action. */
const asForeignAction = (action: unknown): unknown =>
  isJsonObject(action) ? { parents: [], ...action } : action

/** `rad cob` names no identity revision. An operation that does is some other program's, which may store any JSON. */
const checkForeign = (
  actions: readonly Json[],
  { operation }: Turn<unknown>,
): Result.Result<void, Rejection> => {
  for (const [index, action] of operation.resource === null ? actions.entries() : []) {
    const read = decodeForeignAction(action)
    if (Result.isFailure(read)) return invalid(`action ${index} cannot be decoded: ${read.failure}`)
  }
  return Result.succeed(undefined)
}

/** Keeps the graph of an object, and no state. */
const opaqueType: BuiltIn<object, never, Json> = {
  name: "",
  decode: Result.succeed,
  touches: () => [],
  create: (actions, turn) => Result.map(checkForeign(actions, turn), () => stateOf({})),
  apply: (state, actions, turn) => Result.map(checkForeign(actions, turn), () => state),
}

const builtIns = new Map(
  [issueType, patchType, identityType].map((type) => [type.name, type as unknown as AnyType]),
)

export const isBuiltIn = (name: string): boolean => builtIns.has(name)

export const builtInOrOpaque = (name: string): AnyType =>
  builtIns.get(name) ?? (opaqueType as unknown as AnyType)

export const codecOf = (name: string): ActionCodec<unknown> =>
  builtIns.get(name) ?? {
    name,
    decode: decodeForeignAction,
    spell: asForeignAction,
    related: (action) => (action as ForeignAction).parents ?? [],
  }

/** Stores actions as they are given. The related commits are then told apart from them. */
export const verbatimCodec = (name: string, related: readonly Oid[] = []): ActionCodec<unknown> => ({
  name,
  decode: Result.succeed,
  related: () => related,
})

/** Whether the operations of a type must name the identity revision that they are written under. */
export const needsResource = (name: string): boolean => name === issueType.name || name === patchType.name
