import * as Result from "effect/Result"
import * as Schema from "effect/Schema"
import fc from "fast-check"
import { expect, test } from "vitest"
import { fuzzRuns } from "../../../tests/support/mutate.ts"
import { OidFromText } from "../ids.ts"
import { flatReader } from "./flat.ts"
import { parseJson } from "./parse.ts"
import { nullable, tagged } from "./shape.ts"

const variants = {
  note: {
    body: Schema.String,
    on: nullable(OidFromText),
    tags: Schema.optionalKey(Schema.Array(Schema.String)),
  },
  drop: { on: OidFromText },
  name: { body: Schema.NonEmptyString },
}
const decode = Schema.decodeUnknownResult(tagged("type", variants))
const read = flatReader("type", variants)

test("whatever is read without the schema is what the schema gives, in the same order", () => {
  const value = fc.constantFrom(
    "",
    "text",
    "a".repeat(40),
    "A".repeat(40),
    "a".repeat(39),
    null,
    1,
    [],
    ["b"],
  )
  const member = fc.oneof(
    fc.tuple(fc.constantFrom("body", "on", "tags", "other", "0", "__proto__"), value),
    fc.tuple(fc.constant("type"), fc.constantFrom("note", "drop", "name", "constructor", 0)),
  )
  const seen = new Set()
  const property = fc.property(fc.array(member, { maxLength: 4 }), (members) => {
    const text = members.map((pair) => pair.map((part) => JSON.stringify(part)).join(":")).join()
    const json = Result.getOrThrow(parseJson(`{${text}}`))
    const flat = read(json)
    if (flat === undefined) return
    expect(Object.entries(flat)).toEqual(Object.entries(Result.getOrThrow(decode(json))))
    seen.add(Object.keys(flat).join())
  })
  fc.assert(property, fuzzRuns(30_000))
  expect(seen).toEqual(new Set(["type,body", "type,body,on", "type,on"]))
})
