import * as Result from "effect/Result"
import fc from "fast-check"
import { expect, test } from "vitest"
import { fuzzRuns, mutationsOf } from "../../../tests/support/mutate.ts"
import { JsonFloat, type JsonObject, parseJson, plainJson, repeatedField, writtenKeys } from "./parse.ts"

const parse = (text: string, fields?: string[]) => Result.getOrThrow(parseJson(text, fields))
const nested = (depth: number) => "[".repeat(depth) + "]".repeat(depth)

test("large integers are exact, and floats stay floats", () => {
  expect(parse("[9007199254740991,9007199254740993,1.0]")).toStrictEqual([
    2 ** 53 - 1,
    2n ** 53n + 1n,
    new JsonFloat(1),
  ])
})

test("the last of a repeated key wins, and the text's own order is remembered", () => {
  const object = parse('{"b":1,"7":2,"b":3}') as JsonObject
  expect([object.b, writtenKeys(object)]).toEqual([3, ["b", "7", "b"]])
  expect([repeatedField(object, ["7", "b"]), repeatedField(object, ["7"])]).toEqual(["b", undefined])
})

test("__proto__ is a key like any other", () => {
  const object = parse('{"__proto__":{"admin":true}}') as JsonObject
  expect([Object.keys(object), object.admin]).toEqual([["__proto__"], undefined])
})

test("nesting stops short of 128 levels, however deep the text goes", () => {
  expect([127, 128, 1_000_000].map((depth) => Result.isSuccess(parseJson(nested(depth))))).toEqual([
    true,
    false,
    false,
  ])
})

test.for(["", "01", "1e999", '"\\ud800"', '"\n"', '"\\', "[1,]", '{"a"}', "{a:1}", "1 1", "\uFEFF1", "nul"])(
  "%j is refused",
  (text) => {
    expect(Result.merge(parseJson(text))).toMatch(/ at line \d+, column \d+$/)
  },
)

test("an error gives its line and column", () => {
  expect(Result.merge(parseJson('{\n  "a" 1}'))).toBe("expected a colon at line 2, column 7")
})

test("a field that is not wanted has only to fit the grammar", () => {
  expect(parse(`{"x":["\\ud800}",1e999,${nested(100_000)}],"a":{"x":1}}`, ["a"])).toEqual({
    x: null,
    a: { x: 1 },
  })
  expect(['{"x":[}', '{"x":}', '{"x":"'].some((text) => Result.isSuccess(parseJson(text, [])))).toBe(false)
})

test("whatever is read, `JSON.parse` reads as the same value", () => {
  const sample = Buffer.from('{"a":"\\n\\"é\\u0001","b":[1,-2.5,{"c":null}],"1":true}')
  const outcomes = new Set()
  const rounded = (value) =>
    JSON.stringify(value, (_, item) => (typeof item === "bigint" ? Number(item) : item))
  const property = fc.property(fc.oneof(mutationsOf(sample).map(String), fc.json()), (text) => {
    const read = parseJson(text)
    outcomes.add(read._tag)
    if (Result.isFailure(read)) return
    expect(rounded(plainJson(read.success))).toBe(rounded(JSON.parse(text)))
  })
  fc.assert(property, fuzzRuns(2000))
  expect(outcomes).toEqual(new Set(["Success", "Failure"]))
})
