import * as Effect from "effect/Effect"
import type * as Schema from "effect/Schema"
import { checked } from "../api/input.ts"

/** Checks an argument of the caller's own, and throws `InvalidInput` if it is not what `what` should be. */
export const argument = <A>(schema: Schema.ConstraintDecoder<A>, what: string, given: unknown): A =>
  Effect.runSync(checked(schema, what)(given))
