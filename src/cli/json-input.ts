import * as Effect from "effect/Effect"
import * as Result from "effect/Result"
import { InvalidInput } from "../core/errors.ts"
import { parseJson, plainJson } from "../core/json/parse.ts"

/** `source` names the place in an error. */
export const jsonFrom = (text: string, source: string): Effect.Effect<unknown, InvalidInput> =>
  Effect.fromResult(
    Result.mapBoth(parseJson(text), {
      onSuccess: plainJson,
      onFailure: (cause) => new InvalidInput({ message: `${source}: ${cause}.` }),
    }),
  )

export const isObject = (value: unknown): value is Record<string, unknown> =>
  typeof value === "object" && value !== null && !Array.isArray(value)
