import * as Result from "effect/Result"
import fc from "fast-check"
import { expect, test } from "vitest"
import { toHex } from "../../src/core/bytes.ts"
import { mutationsOf, outcomesOf } from "../../tests/support/mutate.ts"
import { vectors } from "../../tests/support/wire-vectors.ts"
import { initiate, respond } from "./handshake.ts"

const { getOrThrow } = Result
const fromHex = (hex: string) => Buffer.from(hex, "hex")
const secretsOf = (vector) => ({
  seed: fromHex(vector.localStaticSeed),
  ephemeralSeed: fromHex(vector.localEphemeralSeed),
})
const stateOf = ({ hash, chain, key }) => ({ h: toHex(hash), ck: toHex(chain), k: toHex(key) })
const stepOf = (vector, name) => vector.steps.find(({ step }) => step === name)

test("as initiator writes the bytes that Heartwood accepted", () => {
  const vector = vectors.handshakes.asInitiator
  const { first, finish } = getOrThrow(initiate(secretsOf(vector), vector.remoteNid))
  const { third, transcript } = getOrThrow(finish(fromHex(vector.message2)))
  expect([toHex(first), toHex(third)]).toEqual([vector.message1, vector.message3])
  expect(stepOf(vector, "message 2")).toMatchObject(stateOf(transcript))
})

test("as responder reads Heartwood's id", () => {
  const vector = vectors.handshakes.asResponder
  const { second, transcript, finish } = getOrThrow(respond(secretsOf(vector), fromHex(vector.message1)))
  expect([toHex(second), getOrThrow(finish(fromHex(vector.message3)))]).toEqual([
    vector.message2,
    vector.remoteNid,
  ])
  expect(stepOf(vector, "message 2")).toMatchObject(stateOf(transcript))
})

test.each([
  ["the identity", `01${"00".repeat(31)}`],
  ["a point of order 2", `ec${"ff".repeat(30)}7f`],
  ["a point of order 4", "00".repeat(32)],
  ["a second spelling of the identity", `ee${"ff".repeat(30)}7f`],
  ["what is not on the curve", `02${"00".repeat(31)}`],
  ["31 bytes", "01".repeat(31)],
])("refuses %s as a key", (_, hex) => {
  const vector = vectors.handshakes.asInitiator
  const { finish } = getOrThrow(initiate(secretsOf(vector), vector.remoteNid))
  const refusal = Result.fail("a key is not a valid point")
  expect([respond(secretsOf(vector), fromHex(hex)), finish(fromHex(hex))]).toEqual([refusal, refusal])
})

test("a changed handshake message never yields the initiator's id", () => {
  const { asResponder: vector } = vectors.handshakes
  const secrets = secretsOf(vector)
  const [first, third] = [fromHex(vector.message1), fromHex(vector.message3)]
  const inputs = fc
    .oneof(fc.tuple(mutationsOf(first), fc.constant(third)), fc.tuple(fc.constant(first), mutationsOf(third)))
    .filter(([one, three]) => !one.equals(first) || !three.equals(third))
  const outcomes = outcomesOf(inputs, 1000, ([one, three]) =>
    Result.merge(Result.flatMap(respond(secrets, one), ({ finish }) => finish(three))),
  )
  expect(outcomes).toEqual(["a key is not a valid point", "the peer dialled another node's id"])
})

test("the responder's message is a valid point, or is refused", () => {
  const { asInitiator: vector } = vectors.handshakes
  const secrets = secretsOf(vector)
  const { finish } = Result.getOrThrow(initiate(secrets, vector.remoteNid))
  const outcomes = outcomesOf(mutationsOf(fromHex(vector.message2)), 1000, (second) =>
    Result.merge(Result.map(finish(second), () => "answered")),
  )
  expect(outcomes).toEqual(["a key is not a valid point", "answered"])
})
