/**
 * Schemas that accept exactly what Heartwood's decoder accepts. It takes more spellings than anyone writes,
 * and a node that refused one of them would evaluate that history differently.
 */
import * as Result from "effect/Result"
import * as Schema from "effect/Schema"
import * as SchemaGetter from "effect/SchemaGetter"
import { isJsonObject, type Json, repeatedField, writtenKeys } from "./parse.ts"

type Fields = Readonly<Record<string, Schema.ConstraintDecoder<unknown>>> & Schema.Struct.Fields

/** Stands for an input that no spelling fits. */
class Malformed {
  readonly cause: string
  constructor(cause: string) {
    this.cause = cause
  }
}

const malformed = (cause: string): unknown => new Malformed(cause)

const WellSpelled = Schema.Unknown.check(
  Schema.makeFilter((input) => !(input instanceof Malformed) || input.cause),
)

/** `target`, read from whatever `respell` makes of the input. */
export const respelled = <A>(
  target: Schema.ConstraintDecoder<A> & Schema.Top,
  respell: (input: unknown) => unknown,
): Schema.Codec<A, unknown> =>
  Schema.Unknown.pipe(
    Schema.decodeTo(WellSpelled, {
      decode: SchemaGetter.transform(respell),
      encode: SchemaGetter.passthrough(),
    }),
    Schema.decodeTo(target as unknown as Schema.Codec<A, unknown>),
  )

const asFields = (input: unknown, names: readonly string[], valuesMin = 0): unknown => {
  if (Array.isArray(input)) {
    return input.length > names.length || input.length < valuesMin
      ? malformed("a list of the wrong length")
      : Object.fromEntries(names.slice(0, input.length).map((name, index) => [name, input[index]]))
  }
  if (!isJsonObject(input)) return malformed("not an object")
  const repeated = repeatedField(input, names)
  return repeated === undefined ? input : malformed(`${repeated} given twice`)
}

/** An object, or the list of its values in the order of `fields`. Unknown fields are dropped. */
export const record = <const F extends Fields>(
  fields: F,
  valuesMin = 0,
): Schema.Codec<Schema.Struct.Type<F>, unknown> =>
  respelled(Schema.Struct(fields) as never, (input) => asFields(input, Object.keys(fields), valuesMin))

/** A record that refuses unknown fields. */
export const closedRecord = <const F extends Fields>(
  fields: F,
): Schema.Codec<Schema.Struct.Type<F>, unknown> =>
  respelled(record(fields), (input) =>
    isJsonObject(input) && Object.keys(input).some((key) => !Object.hasOwn(fields, key))
      ? malformed("an unknown field")
      : input,
  )

/** One of some words, also written as `{"word": null}`, or where Heartwood buffers a value first, as `{"word": {}}`. */
export const word = <const Words extends readonly string[]>(
  words: Words,
  { isBuffered = true } = {},
): Schema.Codec<Words[number], unknown> =>
  respelled(Schema.Literals(words), (input) => {
    if (!isJsonObject(input)) return input
    const [only = "", ...others] = writtenKeys(input)
    const value = input[only]
    const isEmpty = value === null || (isBuffered && isJsonObject(value) && Object.keys(value).length === 0)
    return isEmpty && others.length === 0 ? only : input
  })

/** A field that may be absent or `null`. */
export const nullable = <S extends Schema.Top>(schema: S): Schema.optionalKey<Schema.NullOr<S>> =>
  Schema.optionalKey(Schema.NullOr(schema))

/** An unsigned integer of up to 64 bits. Past 2^53 it is rounded. */
export const Unsigned: Schema.Codec<number, unknown> = respelled(
  Schema.Number.check(Schema.isGreaterThanOrEqualTo(0)),
  (input) => (typeof input === "bigint" ? Number(input) : input),
)

export type Variant<Tag extends string, Variants extends Record<string, Fields>> = {
  [Name in keyof Variants]: { readonly [_ in Tag]: Name } & Schema.Struct.Type<Variants[Name]>
}[keyof Variants]

/**
 * One of `variants`, told apart by the field `tag`. Unless `isNumbered` is false, a variant may also be named by
 * its position: Heartwood allows that wherever it buffers a value before decoding it.
 */
export const tagged = <const Tag extends string, const Variants extends Record<string, Fields>>(
  tag: Tag,
  variants: Variants,
  { isNumbered = true } = {},
): Schema.Codec<Variant<Tag, Variants>, unknown> => {
  const fieldNames = new Map(
    Object.entries(variants).map(([name, fields]) => [name, [tag, ...Object.keys(fields)]]),
  )
  const byPosition = isNumbered ? [...fieldNames.keys()] : []
  const members = Object.entries(variants).map(([name, fields]) =>
    Schema.Struct({ [tag]: Schema.Literal(name), ...fields }),
  )
  return respelled<Variant<Tag, Variants>>(Schema.Union(members) as never, (input) => {
    const written: unknown = Array.isArray(input) ? input[0] : isJsonObject(input) ? input[tag] : undefined
    const name = typeof written === "number" ? byPosition[written] : written
    const names = typeof name === "string" ? fieldNames.get(name) : undefined
    if (names === undefined) return malformed(`its ${tag} is missing or unknown`)
    const fields = asFields(input, names)
    return name === written || fields instanceof Malformed ? fields : { ...(fields as object), [tag]: name }
  })
}

type OneKey<Variants extends Fields> = {
  [Name in keyof Variants]: { readonly [_ in Name]: Variants[Name]["Type"] }
}[keyof Variants]

/** One of `variants`, as an object whose only key names it. */
export const oneKey = <const Variants extends Fields>(
  variants: Variants,
): Schema.Codec<OneKey<Variants>, unknown> => {
  const members = Object.entries(variants).map(([name, value]) => Schema.Struct({ [name]: value }))
  return respelled<OneKey<Variants>>(Schema.Union(members) as never, (input) =>
    isJsonObject(input) && writtenKeys(input).length === 1 ? input : malformed("not an object with one key"),
  )
}

const causeLengthMax = 300

export const shortCause = (message: string): string =>
  message.replaceAll(/\s+/g, " ").slice(0, causeLengthMax)

/** A decoder whose failure is one short line. */
export const decoderOf = <A>(
  schema: Schema.ConstraintDecoder<A>,
): ((json: Json) => Result.Result<A, string>) => {
  const decode = Schema.decodeUnknownResult(schema)
  return (json) => Result.mapError(decode(json), (error) => shortCause(error.message))
}
