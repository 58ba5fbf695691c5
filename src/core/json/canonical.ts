import * as Result from "effect/Result"
import { inByteOrder } from "../bytes.ts"
import { limits } from "../limits.ts"
import { hasLoneSurrogate, integerMax, integerMin, JsonFloat } from "./parse.ts"

const refuse = (cause: string): never => {
  throw new TypeError(cause)
}

const encodeString = (text: string): string => {
  // Most text is ASCII that needs no escape.
  if (!/[^ !#-[\]-~]/.test(text)) return `"${text}"`
  return hasLoneSurrogate(text)
    ? refuse("text holds a lone surrogate")
    : JSON.stringify(text.normalize("NFC"))
}

const encodeObject = (object: object, depth: number): string => {
  const prototype: unknown = Object.getPrototypeOf(object)
  if (prototype !== null && prototype !== Object.prototype) refuse("only plain objects and arrays are JSON")
  // Keys sort in their encoded form, quotes included. Those that normalise to one key collapse.
  const members = new Map<string, string>()
  for (const key of Object.keys(object)) {
    const value = (object as Record<string, unknown>)[key]
    if (value !== undefined) members.set(encodeString(key), encode(value, depth))
  }
  let text = ""
  for (const key of inByteOrder([...members.keys()], String))
    text += `${text && ","}${key}:${members.get(key)}`
  return `{${text}}`
}

const encode = (value: unknown, depth: number): string => {
  if (typeof value === "string") return encodeString(value)
  if (value === null || typeof value === "boolean") return String(value)
  if (typeof value === "bigint") {
    return value >= integerMin && value <= integerMax ? String(value) : refuse(`${value} exceeds 64 bits`)
  }
  if (typeof value === "number" && Number.isSafeInteger(value)) return String(value)
  if (typeof value === "number" || value instanceof JsonFloat) {
    return refuse(`${typeof value === "number" ? value : value.value} is not an exact integer`)
  }
  if (typeof value !== "object") return refuse(`a value of type ${typeof value} is not JSON`)
  if (depth >= limits.jsonDepthMax) refuse(`nesting is deeper than ${limits.jsonDepthMax} levels`)
  if (!Array.isArray(value)) return encodeObject(value, depth + 1)
  return `[${Array.from(value, (item) => encode(item, depth + 1)).join(",")}]`
}

/** The one text that Radicle writes for a value. Fields that are `undefined` are left out. */
export const canonicalJson = (value: unknown): Result.Result<string, string> =>
  Result.try({ try: () => encode(value, 0), catch: (error) => (error as TypeError).message })
