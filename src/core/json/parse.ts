/**
 * Reads JSON as Heartwood does. `JSON.parse` alone will not serve: it rounds large integers, takes `1.0` for an
 * integer, hides repeated keys, reorders numeric ones and accepts lone surrogates.
 */
import * as Result from "effect/Result"
import { limits } from "../limits.ts"

/** A number that Radicle reads as a float. It is valid JSON, but has no canonical form. */
export class JsonFloat {
  readonly value: number
  constructor(value: number) {
    this.value = value
  }
}

/** Integers past 2^53 are `bigint`. */
export type Json = null | boolean | number | bigint | string | JsonFloat | readonly Json[] | JsonObject
export interface JsonObject {
  readonly [key: string]: Json
}

export const integerMin = -(2n ** 63n)
export const integerMax = 2n ** 64n - 1n

export const isJsonObject = (value: unknown): value is JsonObject =>
  typeof value === "object" && value !== null && !Array.isArray(value) && !(value instanceof JsonFloat)

// Only for objects whose own keys may not tell the story: a key was repeated, or looks numeric.
const irregularKeys = new WeakMap<JsonObject, readonly string[]>()

/** The keys of a parsed object in the order of its text, repeats included. */
export const writtenKeys = (object: JsonObject): readonly string[] =>
  irregularKeys.get(object) ?? Object.keys(object)

/** The first of `fields` that the text gave twice, which is an error where a known field is meant. */
export const repeatedField = (object: JsonObject, fields: readonly string[]): string | undefined => {
  const keys = irregularKeys.get(object)
  return keys && fields.find((field) => keys.indexOf(field) !== keys.lastIndexOf(field))
}

const numberPattern = /-?(?:0|[1-9]\d*)(\.\d+)?([eE][+-]?\d+)?/y
const stringBreak = /["\\\u0000-\u001f]/g
const literals = [
  ["null", null],
  ["true", true],
  ["false", false],
] as const

export const hasLoneSurrogate = (text: string): boolean => /\p{Surrogate}/u.test(text)

const startsWithDigit = (text: string): boolean => text >= "0" && text < ":"

const ordinaryProperty = { writable: true, enumerable: true, configurable: true }

class Reader {
  private readonly text: string
  private readonly fields: readonly string[] | undefined
  private offset = 0

  constructor(text: string, fields: readonly string[] | undefined) {
    this.text = text
    this.fields = fields
  }

  document(): Json {
    const value = this.value(0)
    if (this.peek() !== undefined) this.fail("text after the value")
    return value
  }

  private fail(cause: string): never {
    const lines = this.text.slice(0, this.offset).split("\n")
    throw new SyntaxError(`${cause} at line ${lines.length}, column ${(lines.at(-1) ?? "").length + 1}`)
  }

  private peek(): string | undefined {
    for (; ; this.offset++) {
      const next = this.text[this.offset]
      if (next !== " " && next !== "\n" && next !== "\r" && next !== "\t") return next
    }
  }

  private skip(expected: string): boolean {
    const found = this.peek() === expected
    if (found) this.offset++
    return found
  }

  private value(depth: number): Json {
    const first = this.peek()
    if (first === '"') return this.string()
    if (first === "{" || first === "[") {
      if (depth >= limits.jsonDepthMax) this.fail(`nesting deeper than ${limits.jsonDepthMax} levels`)
      this.offset++
      return first === "{" ? this.object(depth + 1) : this.array(depth + 1)
    }
    const literal = literals.find(([word]) => this.text.startsWith(word, this.offset))
    if (literal === undefined) return this.number()
    this.offset += literal[0].length
    return literal[1]
  }

  private array(depth: number): Json[] {
    const items: Json[] = []
    if (this.skip("]")) return items
    do items.push(this.value(depth))
    while (this.skip(","))
    return this.skip("]") ? items : this.fail("expected a comma or ]")
  }

  private object(depth: number): JsonObject {
    const object: Record<string, Json> = {}
    if (this.skip("}")) return object
    const keys: string[] = []
    let isIrregular = false
    do {
      const key = this.peek() === '"' ? this.string() : this.fail("expected a key in double quotes")
      if (!this.skip(":")) this.fail("expected a colon")
      const value = depth === 1 && this.fields?.includes(key) === false ? this.unread() : this.value(depth)
      keys.push(key)
      isIrregular ||= startsWithDigit(key) || Object.hasOwn(object, key)
      // An assignment would take `__proto__` for the prototype.
      if (key in Object.prototype) Object.defineProperty(object, key, { value, ...ordinaryProperty })
      else object[key] = value
    } while (this.skip(","))
    if (!this.skip("}")) this.fail("expected a comma or }")
    if (isIrregular) irregularKeys.set(object, keys)
    return object
  }

  /** Passes over a value that has only to fit the grammar, which is all that `JSON.parse` asks. */
  private unread(): null {
    const start = this.offset
    for (let depth = 0, next; (next = this.peek()) && (depth > 0 || !",}".includes(next));) {
      depth += Number("{[".includes(next)) - Number("}]".includes(next))
      this.offset = next === '"' ? this.stringEnd() : this.offset + 1
    }
    const isValid = Result.isSuccess(
      Result.try((): unknown => JSON.parse(this.text.slice(start, this.offset))),
    )
    return isValid ? null : this.fail("a malformed value")
  }

  private stringEnd(): number {
    stringBreak.lastIndex = this.offset + 1
    for (;;) {
      const found = stringBreak.test(this.text) ? this.text[stringBreak.lastIndex - 1] : undefined
      if (found === '"') return stringBreak.lastIndex
      if (found !== "\\") this.fail(found ? "a control character in a string" : "a string that never ends")
      stringBreak.lastIndex++
    }
  }

  private string(): string {
    const end = this.stringEnd()
    const content = this.text.slice(this.offset + 1, end - 1)
    const value = content.includes("\\") ? this.unescape(this.text.slice(this.offset, end)) : content
    this.offset = end
    return value
  }

  private unescape(literal: string): string {
    const value = Result.getOrElse(
      Result.try(() => JSON.parse(literal) as string),
      () => this.fail("a bad escape in a string"),
    )
    return hasLoneSurrogate(value) ? this.fail("a lone surrogate in a string") : value
  }

  private number(): Json {
    numberPattern.lastIndex = this.offset
    const [digits, fraction, exponent] = numberPattern.exec(this.text) ?? this.fail("expected a value")
    const value = Number(digits)
    if (!Number.isFinite(value)) this.fail("a number out of range")
    this.offset += digits.length
    if (fraction !== undefined || exponent !== undefined || digits === "-0") return new JsonFloat(value)
    if (Number.isSafeInteger(value)) return value
    const large = BigInt(digits)
    return large >= integerMin && large <= integerMax ? large : new JsonFloat(value)
  }
}

/**
 * Fails with the cause and its line and column. Given the `fields` of the outermost object, it reads any other as
 * `null`, as leniently as Heartwood skips it: at any depth, with any number and with lone surrogates.
 */
export const parseJson = (text: string, fields?: readonly string[]): Result.Result<Json, string> =>
  Result.try({
    try: () => new Reader(text, fields).document(),
    catch: (error) => (error as SyntaxError).message,
  })

/** The value with its floats as ordinary numbers, for callers outside the core. */
export const plainJson = (value: Json): unknown => {
  if (value instanceof JsonFloat) return value.value
  if (Array.isArray(value)) return value.map(plainJson)
  if (!isJsonObject(value)) return value
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, plainJson(item)]))
}
