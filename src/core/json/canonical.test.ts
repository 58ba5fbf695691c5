import * as Result from "effect/Result"
import { expect, test } from "vitest"
import { canonicalJson } from "./canonical.ts"
import { parseJson } from "./parse.ts"

const encode = (value: unknown) => Result.getOrThrow(canonicalJson(value))
const nested = (depth: number): unknown => (depth === 0 ? 1 : [nested(depth - 1)])

test("keys sort by the bytes of their encoded form, quotes and escapes included", () => {
  const keys = ["10", "9", "A", "\n", "a b", "a!", "a", "a#", "f", "é", "\uFFFF", "\u{1F600}"]
  const object = Object.fromEntries(keys.toReversed().map((key) => [key, 0]))
  expect(encode(object)).toBe(`{${keys.map((key) => `${JSON.stringify(key)}:0`).join(",")}}`)
})

test("only quotes, backslashes and control characters are escaped", () => {
  expect(encode('"\\\b\t\n\f\r\u0000\u001f/\u007f\u2028')).toBe(
    `${String.raw`"\"\\\b\t\n\f\r\u0000\u001f`}/\u007f\u2028"`,
  )
})

test("each string is normalised by itself, so an accent does not join the letter of an escape", () => {
  expect(encode(["e\u0301", "\n\u0303"])).toBe('["\u00e9","\\n\u0303"]')
})

test("keys that normalise to one collapse, and the later value stays", () => {
  expect(encode({ "\u00e9": 1, "e\u0301": 2 })).toBe('{"\u00e9":2}')
})

test("integers of 64 bits are exact, and an undefined field is left out", () => {
  expect(encode({ a: [-(2n ** 63n), 2n ** 64n - 1n], b: undefined })).toBe(
    '{"a":[-9223372036854775808,18446744073709551615]}',
  )
})

test.for(["1.0", "1e2", "-0", "18446744073709551616", "-9223372036854775809"])(
  "%s reads as a float, which has no canonical form",
  (text) => {
    expect(Result.merge(canonicalJson(Result.getOrThrow(parseJson(text))))).toMatch(/not an exact integer/)
  },
)

test.for<[string, unknown]>([
  ["an inexact number", 2 ** 53],
  ["NaN", NaN],
  ["an integer past 64 bits", 2n ** 64n],
  ["a lone surrogate", { "\ud800": 1 }],
  ["a hole in a list", [undefined]],
  ["a class", new Map()],
  ["a function", () => 1],
  ["what no reader could read back", nested(128)],
])("%s is refused", ([, value]) => {
  expect(Result.isFailure(canonicalJson(value))).toBe(true)
})
