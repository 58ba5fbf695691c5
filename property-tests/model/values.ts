/** The shapes of the values in actions and documents. Each reader throws unless its value has the shape. */
import { byBytes } from "./git.ts"
import { isNode, nodeOf } from "./keys.ts"

export type Reader<A> = (json: unknown) => A
export type Fields = Readonly<Record<string, Reader<unknown>>>
export type Shaped<F extends Fields> = { readonly [Name in keyof F]: ReturnType<F[Name]> }

export function need(condition: unknown): asserts condition {
  if (!condition) throw new Error("The value has the wrong shape.")
}

export const isObject = (json: unknown): json is Record<string, unknown> =>
  typeof json === "object" && json !== null && !Array.isArray(json)

export const text: Reader<string> = (json) => (need(typeof json === "string"), json as string)
const flag: Reader<boolean> = (json) => (need(typeof json === "boolean"), json as boolean)
export const count: Reader<number> = (json) => (
  need(Number.isInteger(json) && Number(json) >= 0),
  Number(json)
)
export const object: Reader<Record<string, unknown>> = (json) => (need(isObject(json)), json as never)
export const oid: Reader<string> = (json) => (
  need(/^[0-9a-f]{40}$/i.test(text(json))),
  text(json).toLowerCase()
)
export const did: Reader<string> = (json) => {
  need(text(json).startsWith("did:key:") && isNode(nodeOf(text(json))))
  return text(json)
}

export const oneOf =
  <const A>(...options: A[]): Reader<A> =>
  (json) => (need(options.includes(json as A)), json as A)

export const listOf =
  <A>(item: Reader<A>): Reader<A[]> =>
  (json) => (need(Array.isArray(json)), (json as unknown[]).map(item))

export const setOf =
  (item: Reader<string>): Reader<string[]> =>
  (json) =>
    [...new Set(listOf(item)(json))].sort(byBytes)

/** It may be left out, but not be `null`. */
export const optional =
  <A>(reader: Reader<A>, absent: A): Reader<A> =>
  (json) =>
    json === undefined ? absent : reader(json)

export const nullable =
  <A>(reader: Reader<A>): Reader<A | null> =>
  (json) =>
    json === undefined || json === null ? null : reader(json)

/** Other fields are passed over. */
export const shape =
  <F extends Fields>(fields: F): Reader<Shaped<F>> =>
  (json) =>
    Object.fromEntries(
      Object.entries(fields).map(([name, read]) => [name, read(object(json)[name])]),
    ) as never

export type ActionIn<Table extends Readonly<Record<string, Fields>>> = {
  [Type in keyof Table]: { readonly type: Type } & Shaped<Table[Type]>
}[keyof Table]

export const actionIn =
  <Table extends Readonly<Record<string, Fields>>>(table: Table): Reader<ActionIn<Table>> =>
  (json) => {
    const type = oneOf(...Object.keys(table))(object(json).type)
    return { ...shape(table[type] as Fields)(json), type } as never
  }

const emojis =
  /^[\u2700-\u27bf\u{1f300}-\u{1f64f}\u{1f680}-\u{1f6ff}\u{1f900}-\u{1f9ff}\u{1fa75}-\u{1fa77}\u{1fac0}-\u{1fac6}\u{1fae0}-\u{1faf8}]$/u

export const reacting = {
  reaction: (json: unknown): string => (need(emojis.test(text(json))), text(json)),
  active: flag,
}

export const embeds = listOf(shape({ name: text, content: text }))
export type Embeds = ReturnType<typeof embeds>

const span = shape({ start: count, end: count })
const codeRange = (json: unknown) =>
  object(json).type === "lines"
    ? shape({ type: oneOf("lines"), range: span })(json)
    : shape({ type: oneOf("chars"), line: count, range: span })(json)

export const location = nullable(
  shape({ commit: oid, path: text, old: nullable(codeRange), new: nullable(codeRange) }),
)
export type Location = NonNullable<ReturnType<typeof location>>
