/**
 * Most actions hold only text and ids, each in its one written form. Such a value decodes to itself, and to see that
 * is far quicker than running its schema. Every other value is left to the schema.
 */
import * as Schema from "effect/Schema"
import * as SchemaAST from "effect/SchemaAST"
import { OidFromText, parseOid } from "../ids.ts"
import { memoize } from "../memo.ts"
import { hasRegularKeys, isJsonObject, type Json } from "./parse.ts"

/** Gives what the schema would, or nothing. */
export type FlatReader = (json: Json) => object | undefined

type Fields = Readonly<Record<string, Schema.Constraint>>
type Test = (value: Json) => boolean

const isText: Test = (value) => typeof value === "string"
const isOid: Test = (value) => typeof value === "string" && parseOid(value) === value

const testOf = (ast: SchemaAST.AST): Test => {
  if (ast === OidFromText.ast) return isOid
  if (ast.checks || ast.encoding) return () => false
  if (SchemaAST.isString(ast)) return isText
  const [inner, other, ...more] = SchemaAST.isUnion(ast) ? ast.types : []
  return inner && other === Schema.Null.ast && more.length === 0 ? testOf(inner) : () => false
}

/** For one of `variants`, which are told apart by the field `tag`. */
export const flatReader = (tag: string, variants: Readonly<Record<string, Fields>>): FlatReader => {
  const fieldsOf = memoize(Infinity, (variant: string) =>
    Object.entries(variants[variant] as Fields).map(([name, { ast }]) => ({
      name,
      isOptional: SchemaAST.isOptional(ast),
      isFlat: testOf(ast),
    })),
  )
  return (json) => {
    if (!isJsonObject(json) || !hasRegularKeys(json)) return undefined
    const variant = json[tag]
    if (typeof variant !== "string" || !Object.hasOwn(variants, variant)) return undefined
    const decoded: Record<string, Json> = {}
    decoded[tag] = variant
    const isFlat = fieldsOf(variant).every((field) => {
      const value = json[field.name]
      return value === undefined ? field.isOptional : field.isFlat((decoded[field.name] = value))
    })
    return isFlat ? decoded : undefined
  }
}
