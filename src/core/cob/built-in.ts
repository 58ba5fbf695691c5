/** The types whose rules the engine knows, and a stand-in for all the others. */
import * as Result from "effect/Result"
import * as Schema from "effect/Schema"
import { identityType } from "../identity/identity.ts"
import { type Oid, OidFromText } from "../ids.ts"
import { isJsonObject, type Json } from "../json/parse.ts"
import { decoderOf } from "../json/shape.ts"
import { issueType } from "./issue.ts"
import { patchType } from "./patch/patch.ts"
import { type ActionCodec, type BuiltIn, stateOf } from "./state.ts"

export type AnyType = BuiltIn<unknown, unknown, unknown>

const decodeParents = decoderOf(Schema.Struct({ parents: Schema.optionalKey(Schema.Array(OidFromText)) }))

/** What Heartwood asks of an action whose type it does not know: an object, with related commits in `parents`. */
export const decodeForeignAction = (
  json: Json,
): Result.Result<{ readonly parents?: readonly Oid[] }, string> =>
  isJsonObject(json) ? decodeParents(json) : Result.fail("it is not an object")

/** Heartwood writes `parents` into every such action. */
export const asForeignAction = (action: unknown): unknown =>
  isJsonObject(action) ? { parents: [], ...action } : action

/** Keeps the graph of an object, and no state. */
const opaqueType: BuiltIn<object, never, { readonly parents?: readonly Oid[] }> = {
  name: "",
  readsConcurrent: false,
  decode: decodeForeignAction,
  touches: () => [],
  related: (action) => action.parents ?? [],
  create: () => Result.succeed(stateOf({})),
  apply: (state) => Result.succeed(state),
}

const builtIns = new Map(
  [issueType, patchType, identityType].map((type) => [type.name, type as unknown as AnyType]),
)

export const isBuiltIn = (name: string): boolean => builtIns.has(name)

export const builtInOrOpaque = (name: string): AnyType =>
  builtIns.get(name) ?? (opaqueType as unknown as AnyType)

export const codecOf = (name: string): ActionCodec<unknown> =>
  builtIns.get(name) ?? { ...builtInOrOpaque(name), name, spell: asForeignAction }

/** Whether the operations of a type name the identity revision that they are written under. */
export const needsResource = (name: string): boolean => name === issueType.name || name === patchType.name
