import * as Result from "effect/Result"
import { expect, test } from "vitest"
import { alice, bob, person } from "../../../property-tests/histories/forge.ts"
import { Doc, InvalidInput, type RawDoc } from "../../index.ts"
import { didOf, repoIdFromOid } from "../ids.ts"
import { keyPairFromSeed } from "../signature.ts"
import { parseDoc, sameDoc } from "./doc.ts"

const project = { name: "demo", description: "d", defaultBranch: "main" }
const doc = Doc.initial(project, alice.did)
const textOf = (encoded: Doc) => Buffer.from(Doc.encode(encoded).bytes).toString()
const dids = (count: number) => Array.from({ length: count }, (_, number) => person(number).did)

test("a first document has the id and signature that Heartwood gives it", () => {
  const key = keyPairFromSeed(Buffer.alloc(32, 1))
  const first = Doc.initial(project, didOf(key.id))
  expect(repoIdFromOid(Doc.encode(first).oid)).toBe("rad:zBBuLxR2SfRmgNP49jUJnvqY3EVg")
  expect(Doc.sign(first, key.sign)).toBe(
    "z39hM6zTNPdM76ntKmgzMJV8Nf7DqWeocWCNpseod8kmfpm7JAMR3VPeon8FiwsjKvorEertWxqdxXqPG5gjx2RmP",
  )
})

test("unknown payloads survive an edit byte for byte", () => {
  const payload =
    '"payload":{"__proto__":{"10":[],"9":{},"__proto__":null},"org.example":[18446744073709551615,-9223372036854775808,"\\u001f"]}'
  const before = Doc.parse(`{"delegates":["${alice.did}"],${payload},"threshold":1}`)
  const after = Doc.withEdits(before, (raw) => raw.delegates.unshift(bob.did))
  expect(textOf(after)).toBe(`{"delegates":["${bob.did}","${alice.did}"],${payload},"threshold":1}`)
  expect(before.delegates).toEqual([alice.did])
})

test.for(["1.5", "1.0", "1e2", "-0"])("the float %s in a payload can be read", (float) => {
  const read = Doc.parse(`{"delegates":["${alice.did}"],"payload":{"a":${float}},"threshold":1}`)
  expect(read.payload.a).toBe(Number(float))
})

test("defaults and unknown fields are not written, delegates keep their order, and the allowed are sorted", () => {
  const [low, high] = [alice.did, bob.did].sort()
  const written = (visibility: RawDoc["visibility"]) =>
    textOf(
      Doc.verified({
        version: 1,
        x: 1,
        payload: {},
        delegates: [high, low, high],
        threshold: 2,
        visibility,
      } as RawDoc),
    )
  const start = `{"delegates":["${high}","${low}"],"payload":{},"threshold":2`
  expect(written({ type: "public" })).toBe(`${start}}`)
  expect(written(undefined)).toBe(`${start}}`)
  expect(written({ type: "private", allow: [] })).toBe(`${start},"visibility":{"type":"private"}}`)
  expect(written({ type: "private", allow: [high, low, high] })).toContain(
    `{"allow":["${low}","${high}"],"type":"private"}`,
  )
})

test.for<[string, Partial<RawDoc>]>([
  ["no delegate", { delegates: [] }],
  ["256 delegates", { delegates: dids(256) }],
  ["a node id for a DID", { delegates: [alice.id] }],
  ["a threshold of 0", { threshold: 0 }],
  ["a threshold that only a repeated delegate reaches", { delegates: [alice.did, alice.did], threshold: 2 }],
  ["a later version", { version: 2 }],
])("a document with %s can be neither verified nor signed", ([, fields]) => {
  const raw = { ...Doc.edit(doc), ...fields }
  expect(() => Doc.verified(raw)).toThrow(InvalidInput)
  expect(() => Doc.sign(raw as never, alice.sign)).toThrow(InvalidInput)
})

test("a verified document cannot be changed in place", () => {
  expect(() => (doc.delegates as string[]).push(bob.did)).toThrow(TypeError)
})

test("the majority is more than half of the delegates, whatever the threshold", () => {
  const majorities = [1, 2, 3, 4, 5, 6, 255].map((count) =>
    Doc.majority(Doc.withEdits(doc, (raw) => (raw.delegates = dids(count)))),
  )
  expect(majorities).toEqual([1, 2, 2, 3, 3, 4, 128])
})

test("a private repository is visible to its delegates and to those allowed", () => {
  const hidden = Doc.initial(project, alice.did, { type: "private", allow: [bob.did] })
  expect([alice.id, bob.did, person(2).did, "x"].map((who) => Doc.isVisibleTo(hidden, who))).toEqual([
    true,
    true,
    false,
    false,
  ])
  expect(Doc.isVisibleTo(doc, person(2).did)).toBe(true)
})

test("a signature counts only from a delegate, and only for its own blob", () => {
  const { oid } = Doc.encode(doc)
  expect(Doc.verify(doc, alice.did, Doc.sign(doc, alice.sign), oid)).toBe(true)
  expect(Doc.verify(doc, bob.did, Doc.sign(doc, bob.sign), oid)).toBe(false)
  expect(Doc.verify(doc, alice.did, Doc.sign(doc, alice.sign), "1".repeat(40))).toBe(false)
})

test.for([
  { name: "" },
  { name: "a b" },
  { name: "é".repeat(128) },
  { description: "é".repeat(128) },
  { defaultBranch: "a." },
])("a bad project %# leaves the document valid, but without a project or a default branch", (fields) => {
  const broken = Doc.withEdits(doc, (raw) => (raw.payload["xyz.radicle.project"] = { ...project, ...fields }))
  expect(() => Doc.project(broken)).toThrow(InvalidInput)
  expect(() => Doc.defaultBranch(broken)).toThrow(InvalidInput)
  expect(() => Doc.initial({ ...project, ...fields }, alice.did)).toThrow(InvalidInput)
})

test("documents are equal whatever the order of their keys, but not of their delegates", () => {
  const parsed = (delegates: string[], payload: string) =>
    Result.getOrThrow(
      parseDoc(`{"threshold":1,"delegates":${JSON.stringify(delegates)},"payload":${payload}}`),
    )
  const first = parsed(dids(2), '{"a":1,"b":[1.5]}')
  const others = [
    parsed(dids(2), '{"b":[1.50],"a":1}'),
    parsed(dids(2).reverse(), '{"a":1,"b":[1.5]}'),
    parsed(dids(2), '{"a":1.0,"b":[1.5]}'),
  ]
  expect(others.map((other) => sameDoc(first, other))).toEqual([true, false, false])
})
