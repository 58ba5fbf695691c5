/** The schema of a user's actions, from whichever library, as one pair of functions. */
import * as Predicate from "effect/Predicate"
import * as Result from "effect/Result"
import * as Schema from "effect/Schema"
import type { StandardSchemaV1 } from "effect/StandardSchema"
import { InvalidInput } from "../core/errors.ts"
import { isJsonObject } from "../core/json/parse.ts"
import { memoizeByObject } from "../core/memo.ts"
import { isReadableSchema } from "./foreign-schema.ts"

type Conversion = (value: unknown) => Result.Result<unknown, string>

export interface ActionSchema {
  /** From what is stored to what the reducer takes. */
  readonly decode: Conversion
  /** From what a writer gives to what is stored. */
  readonly encode: Conversion
}

/** Anyone can store an action that makes a transformation throw. That must not end the reading. */
const guarded =
  (convert: Conversion): Conversion =>
  (value) => {
    try {
      return convert(value)
    } catch (error) {
      return Result.fail(error instanceof Error ? error.message : String(error))
    }
  }

const fromEffect = (schema: Schema.Codec<unknown, unknown>): ActionSchema => {
  const worded = (convert: (value: unknown) => Result.Result<unknown, Schema.SchemaError>) =>
    guarded((value) => Result.mapError(convert(value), ({ message }) => message))
  return {
    decode: worded(Schema.decodeUnknownResult(schema)),
    encode: worded(Schema.encodeUnknownResult(schema)),
  }
}

const describeIssue = ({ message, path = [] }: StandardSchemaV1.Issue): string => {
  const keys = path.map((step) => String(typeof step === "object" ? step.key : step))
  return keys.length === 0 ? message : `${message} at ${keys.join(".")}`
}

const fromStandard = ({ "~standard": standard }: StandardSchemaV1): ActionSchema => {
  const validate = guarded((value) => {
    const answer = standard.validate(value)
    if (!("then" in answer))
      return answer.issues
        ? Result.fail(answer.issues.map(describeIssue).join("; "))
        : Result.succeed(answer.value)
    answer.then(undefined, () => {})
    return Result.fail("the schema threw, or is asynchronous, which the schema of a type must not be")
  })
  return {
    // A strict schema would refuse the empty `parents` that was added in writing.
    decode: (stored) => {
      if (!isJsonObject(stored)) return validate(stored)
      const { parents, ...own } = stored
      const wasAdded = Array.isArray(parents) && parents.length === 0
      return wasAdded ? Result.orElse(validate(own), () => validate(stored)) : validate(stored)
    },
    // A Standard Schema only reads, so its input is what is stored.
    encode: (given) => Result.map(validate(given), () => given),
  }
}

const ofAnotherEffect = (version: string, wrapper: string) =>
  new InvalidInput({
    message:
      `The schema of the actions comes from ${version}, which Sapwood's own copy of effect cannot read. ` +
      `Install effect@4.2, or give Schema.${wrapper}(action).`,
  })

const adapt = memoizeByObject((schema: object): ActionSchema => {
  if (isReadableSchema(schema)) return fromEffect(schema)
  if ("~standard" in schema) return fromStandard(schema as StandardSchemaV1)
  if (Schema.isSchema(schema)) throw ofAnotherEffect("another version of effect 4", "toStandardSchemaV1")
  if (Symbol.for("effect/Schema") in schema) throw ofAnotherEffect("effect 3", "standardSchemaV1")
  throw new InvalidInput({
    message: "`action` must be an Effect Schema, or a Standard Schema such as Zod's.",
  })
})

/** Throws `InvalidInput` for what cannot be used. */
export const actionSchemaOf = (schema: unknown): ActionSchema =>
  adapt(Predicate.isObjectKeyword(schema) ? schema : {})
