import fc from "fast-check"
import { expect, test } from "vitest"
import { mutationsOf } from "../../../tests/support/mutate.ts"
import { byteOrder } from "../bytes.ts"
import { BadGitData } from "./bad-data.ts"
import { runToEnd } from "./steps.ts"
import { namespaceNames } from "../../adapters/git-rules.ts"
import { parsePackedRefs, searchPackedRefs } from "./packed-refs-file.ts"

const names = fc
  .array(fc.constantFrom("a", "b", "/", "0", "é", "\uffee", "🌳"), { maxLength: 4 })
  .map((letters) => `refs/namespaces/${letters.join("")}`)

const fileOf = (refs: readonly (readonly [name: string, isPeeled: boolean])[]) => {
  const lines = refs
    .toSorted(([a], [b]) => byteOrder(a, b))
    .map(
      ([name, isPeeled], index) =>
        `${String(index).padStart(40, "0")} ${name}\n${isPeeled ? `^${"f".repeat(40)}\n` : ""}`,
    )
  return Buffer.from(`# pack-refs with: peeled fully-peeled sorted \n${lines.join("")}`)
}

const files = fc
  .uniqueArray(fc.tuple(names, fc.boolean()), { selector: ([name]) => name, size: "medium" })
  .map(fileOf)

test("searching a sorted file finds what parsing it finds", () => {
  const agrees = fc.property(files, names, fc.option(names, { nil: undefined }), (bytes, name, after) => {
    const [searched, parsed] = [searchPackedRefs("", bytes)!, runToEnd(parsePackedRefs("", bytes))]
    for (const [held, oid] of parsed.entries("")) expect(searched.get(held)).toBe(oid)
    expect(searched.get(name)).toBe(parsed.get(name))
    expect([...searched.entries(name, after)]).toEqual([...parsed.entries(name, after)])
    expect(namespaceNames(searched)).toEqual(namespaceNames(parsed))
  })
  fc.assert(agrees, { seed: 1, numRuns: 300 })
})

test("a file that does not say that it is sorted is not searched", () => {
  expect(searchPackedRefs("", Buffer.from("# pack-refs with: peeled \n"))).toBeUndefined()
})

test("the search of a damaged file ends, with names or with a typed error", () => {
  const outcomeOf = (bytes: Buffer) => {
    try {
      namespaceNames(searchPackedRefs("", bytes) ?? runToEnd(parsePackedRefs("", bytes)))
      return "names"
    } catch (error) {
      return error instanceof BadGitData ? "damaged" : error
    }
  }
  const outcomes = fc.sample(files.chain(mutationsOf), { seed: 1, numRuns: 300 }).map(outcomeOf)
  expect(new Set(outcomes)).toEqual(new Set(["names", "damaged"]))
})
