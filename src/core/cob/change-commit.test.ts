import { expect, test } from "vitest"
import { formatPerson } from "../git/commit.ts"
import { type Oid, oidBytes } from "../ids.ts"
import { keyPairFromSeed } from "../signature.ts"
import { makeChangeCommit, misreadingOf } from "./change-commit.ts"
import { makeChangeTree } from "./change-tree.ts"
import { trailersOf } from "./trailers.ts"

const key = keyPairFromSeed(Buffer.alloc(32, 1))
const actions = [
  '{"body":"D","type":"comment"}',
  '{"title":"T","type":"edit"}',
  '{"labels":["b"],"type":"label"}',
]
const { tree } = makeChangeTree("xyz.radicle.issue", actions, new Map())
const resource = "ca7426dcaf6dd3337a68def6fa93f2b81d503f4f" as Oid
const change = {
  tree,
  parents: [],
  related: [],
  resource,
  author: key.id,
  signature: key.sign(oidBytes(tree)),
}
const person = formatPerson("alice", `alice@${key.id}`, { seconds: 1_700_000_000, offsetMinutes: 0 })

test("an operation has the id that Heartwood gives it", () => {
  expect(makeChangeCommit(change, person, "Create issue").oid).toBe(
    "aa96965b8c07f349b3c72353aeccd435f5ae41d3",
  )
})

test.for<[string, boolean, boolean]>([
  ["Title\n\nBody", true, true],
  ["Title\n\nSigned-off-by: me", true, false],
  [`Title\n\nRad-Related: ${resource}`, true, false],
  ["Title\n--- a/file", false, true],
  ["Title\0", false, false],
])("the message %j reads as written: %s before a trailer, %s alone", ([message, ...expected]) => {
  const headers = [change, { ...change, resource: null }]
  expect(
    headers.map((header) => !misreadingOf(makeChangeCommit(header, person, message), header, message)),
  ).toEqual(expected)
})

test.for<[string, string[]]>([
  ["A: 1\n", []],
  ["T\n\nA: 1\nB\t:2\n more\n\n# Note\n", ["A=1", "B=2\n more"]],
  ["T\n\nA: 1\nText\n", []],
  ["T\n\nSigned-off-by: 1\na\nb\nc\n", ["Signed-off-by=1"]],
  ["T\n\nSigned-off-by: 1\na\nb\nc\nd\n", []],
  ["T\n\nA: 1\n---\n\nB: 2\n", ["A=1"]],
  ["T\n\nA: 1\n\nConflicts:\n\tfile\n", ["A=1"]],
])("the trailers of %j are %j", ([message, expected]) => {
  expect(trailersOf(message).map(({ name, value }) => `${name}=${value}`)).toEqual(expected)
})
