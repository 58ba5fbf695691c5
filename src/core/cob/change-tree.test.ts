import fc from "fast-check"
import { expect, test } from "vitest"
import { fuzzRuns, mutationsOf } from "../../../tests/support/mutate.ts"
import { makeObject } from "../git/object.ts"
import { parseTree } from "../git/tree.ts"
import { changeFiles, makeChangeTree, parseManifest } from "./change-tree.ts"

const treeOf = (count: number) =>
  makeChangeTree(
    "xyz.radicle.issue",
    Array.from({ length: count }, (_, index) => `[${index}]`),
    new Map(),
  ).objects

test.for([0, 1, 2, 4, 5, 12])("a tree of %i actions gives them in order, and then its manifest", (count) => {
  const objects = treeOf(count)
  expect(changeFiles(objects.at(-1))).toEqual(objects.slice(0, -1).map(({ oid }) => oid))
})

test("a file that means nothing does not change how a tree reads", () => {
  const idle = Buffer.concat([Buffer.from("100644 idle\0"), Buffer.alloc(20)])
  const lengths = new Set()
  const property = fc.property(mutationsOf(treeOf(2).at(-1).data), (mutated) => {
    const tree = makeObject("tree", mutated)
    const files = changeFiles(tree)
    const padded = makeObject("tree", Buffer.concat([idle, mutated]))
    expect(files).toEqual(parseTree(tree) ? changeFiles(padded) : [])
    lengths.add(files.length)
  })
  fc.assert(property, fuzzRuns(5000))
  expect([...lengths]).toEqual(expect.arrayContaining([0, 2, 3]))
})

test("a manifest needs a name of any kind, in one of its two spellings, and a version above 0", () => {
  expect(['{"typeName":"!"}', '{"typename":"a","version":2}'].map(parseManifest)).toEqual([
    { typeName: "!", version: 1 },
    { typeName: "a", version: 2 },
  ])
  expect(
    ["{}", '{"typeName":"a","typename":"a"}', '{"typeName":"a","version":0}'].filter(parseManifest),
  ).toEqual([])
})
