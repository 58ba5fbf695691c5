import { byteOrder, encodeUtf8 } from "./bytes.ts"
import { makeObject } from "./git/object.ts"
import type { Oid } from "./ids.ts"

const hash = (bytes: Uint8Array): Oid => makeObject("blob", bytes).oid

const textOf = (value: unknown): string => {
  if (typeof value === "string") return JSON.stringify(value)
  if (typeof value !== "object" || value === null) return String(value)
  if (value instanceof Uint8Array) return `<${hash(value)}>`
  if (Array.isArray(value)) return `[${value.map(textOf).join()}]`
  const fields = Object.entries(value).filter(([, field]) => field !== undefined)
  fields.sort(([a], [b]) => byteOrder(a, b))
  return `{${fields.map(([name, field]) => `${textOf(name)}:${textOf(field)}`).join()}}`
}

/**
 * A short name for some plain data, whatever the order of its keys. It throws on data that holds itself. Digests are
 * stored in the log, so this must never change.
 */
export const digestOf = (value: unknown): Oid => hash(encodeUtf8(textOf(value)))
