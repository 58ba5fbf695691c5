/**
 * Schemas that accept exactly what Heartwood's decoder accepts. It takes more spellings than anyone writes,
 * and a node that refused one of them would evaluate that history differently.
 */
import * as Result from "effect/Result"
import * as Schema from "effect/Schema"
import * as SchemaGetter from "effect/SchemaGetter"
import { isJsonObject, type Json, repeatedField } from "./parse.ts"

type Fields = Readonly<Record<string, Schema.ConstraintDecoder<unknown>>> & Schema.Struct.Fields

/** `target`, read from whatever `respell` makes of the input. */
export const respelled = <A>(
  target: Schema.ConstraintDecoder<A> & Schema.Top,
  respell: (input: unknown) => unknown,
): Schema.Codec<A, unknown> =>
  Schema.Unknown.pipe(
    Schema.decodeTo(target as unknown as Schema.Codec<A, unknown>, {
      decode: SchemaGetter.transform(respell),
      encode: SchemaGetter.passthrough(),
    }),
  )

// An input that no struct accepts, and that says why in the error.
const malformed = (cause: string): string => `(${cause})`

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

/** One of some words, also written as `{"word": null}`. */
export const word = <const Words extends readonly string[]>(
  words: Words,
): Schema.Codec<Words[number], unknown> =>
  respelled(Schema.Literals(words), (input) => {
    const [only, ...others] = isJsonObject(input) ? Object.entries(input) : []
    return only?.[1] === null && others.length === 0 ? only[0] : input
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
 * One of `variants`, told apart by the field `tag`. The first `numbered` of them may also be named by their
 * position: Heartwood allows that wherever it buffers a value before decoding it.
 */
export const tagged = <const Tag extends string, const Variants extends Record<string, Fields>>(
  tag: Tag,
  variants: Variants,
  numbered = Object.keys(variants).length,
): Schema.Codec<Variant<Tag, Variants>, unknown> => {
  const fieldNames = new Map(
    Object.entries(variants).map(([name, fields]) => [name, [tag, ...Object.keys(fields)]]),
  )
  const byPosition = [...fieldNames.keys()].slice(0, numbered)
  const members = Object.entries(variants).map(([name, fields]) =>
    Schema.Struct({ [tag]: Schema.Literal(name), ...fields }),
  )
  return respelled(Schema.Union(members) as never, (input) => {
    const written: unknown = Array.isArray(input) ? input[0] : isJsonObject(input) ? input[tag] : undefined
    const name = typeof written === "number" ? byPosition[written] : written
    const names = typeof name === "string" ? fieldNames.get(name) : undefined
    if (names === undefined) return malformed(`an unknown ${tag}`)
    const fields = asFields(input, names)
    return name === written || !isJsonObject(fields) ? fields : { ...fields, [tag]: name }
  })
}

const causeLengthMax = 300

/** A decoder whose failure is one short line. */
export const decoderOf = <A>(
  schema: Schema.ConstraintDecoder<A>,
): ((json: Json) => Result.Result<A, string>) => {
  const decode = Schema.decodeUnknownResult(schema)
  return (json) =>
    Result.mapError(decode(json), (error) => error.message.replaceAll(/\s+/g, " ").slice(0, causeLengthMax))
}
