import * as Result from "effect/Result"
import fc from "fast-check"
import { expect, test } from "vitest"
import { vectors } from "../../../tests/support/wire-vectors.ts"
import { parseRefList } from "../refs/signed-refs.ts"
import { isKeyProof, keyProofPrefixes } from "./key-proof.ts"
import { decodeMessage } from "./message.ts"

const announcements = Object.values(vectors.frames).filter(({ decoded }) => decoded?.signedBytes)
const signedByHeartwood = announcements.map(({ decoded }) => Buffer.from(decoded.signedBytes, "hex"))

const asAnnouncement = (code: number, signed: Uint8Array) =>
  decodeMessage(Buffer.concat([Uint8Array.of(0, code), Buffer.alloc(32 + 64, 1), signed]))
const isStatement = (signed: Uint8Array) =>
  [2, 4, 6].some((code) => Result.isSuccess(asAnnouncement(code, signed)))

const isRefList = (signed: Uint8Array) => {
  const steps = parseRefList(signed)
  for (let step = steps.next(); ; step = steps.next()) if (step.done) return Result.isSuccess(step.value)
}

const refLine = Buffer.from(`${"a".repeat(40)} refs/heads/main\n`)

test("Radicle's data is no proof of a key", () => {
  expect([signedByHeartwood.length > 2, signedByHeartwood.every(isStatement), isRefList(refLine)]).toEqual([
    true,
    true,
    true,
  ])
  expect([...signedByHeartwood, refLine, new Uint8Array(20), new Uint8Array()].filter(isKeyProof)).toEqual([])
})

test("a proof of a key is no object id, signed refs or announcement, however it goes on", () => {
  // An alias of any length, followed by the rest of a valid announcement.
  const aliasAndRest = fc
    .nat(130)
    .map((length) =>
      Buffer.concat([Buffer.alloc(length, "a"), Buffer.alloc(2 + 8), Buffer.from("\x09/radicle/")]),
    )
  const endings = fc.oneof(fc.uint8Array(), fc.constantFrom(refLine, ...signedByHeartwood), aliasAndRest)
  const law = fc.property(fc.constantFrom(...keyProofPrefixes), endings, (prefix, ending) => {
    const proof = Buffer.concat([prefix, ending])
    expect([isKeyProof(proof), proof.length > 20, isRefList(proof), isStatement(proof)]).toEqual([
      true,
      true,
      false,
      false,
    ])
  })
  fc.assert(law, { seed: 1, numRuns: 3000 })
})
