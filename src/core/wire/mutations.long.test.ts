/** Whatever a peer sends, a decoder gives a value or a named failure. It never throws. */
import * as Result from "effect/Result"
import fc from "fast-check"
import { expect, test } from "vitest"
import { mutationsOf, outcomesOf } from "../../../tests/support/mutate.ts"
import { vectors } from "../../../tests/support/wire-vectors.ts"
import { fromHex, toHex } from "../bytes.ts"
import { verifySignature } from "../signature.ts"
import { ByteQueue } from "./byte-queue.ts"
import { takeFrame } from "./frame.ts"
import { decodeMessage, encodeMessage, isAuthentic } from "./message.ts"
import { parseUploadPackRequest, takePacket } from "./pkt-line.ts"

const mutationsOfAny = (samples: Uint8Array[]) => fc.oneof(...samples.map(mutationsOf))

const wholeOf = (item) =>
  Array.isArray(item) ? Buffer.concat(item) : item.parts ? { ...item, parts: wholeOf(item.parts) } : item

const drain = (take, pieces: Uint8Array[]) => {
  const [queue, items] = [new ByteQueue(), []]
  for (const piece of pieces) {
    queue.push(piece)
    for (let taken = take(queue); ; taken = take(queue)) {
      if (Result.isFailure(taken)) return { items, outcome: "refused" }
      if (taken.success === undefined) break
      items.push(wholeOf(taken.success))
    }
  }
  return { items, outcome: queue.sizeBytes === 0 ? "read" : "waiting" }
}

const inAnyTwoPieces =
  (take) =>
  ([bytes, place]) => {
    const at = place % (bytes.length + 1)
    const whole = drain(take, [bytes])
    expect(drain(take, [bytes.subarray(0, at), bytes.subarray(at)])).toEqual(whole)
    return whole.outcome
  }

const frames = Object.values(vectors.frames).map(({ hex }) => fromHex(hex))
const messages = frames.flatMap((bytes) =>
  drain(takeFrame, [bytes]).items.flatMap(({ kind, data }) => (kind === "gossip" ? [data] : [])),
)

test("changed frames read the same however they are cut up", () => {
  const pairs = frames.filter(({ length }) => length < 300).map((frame) => Buffer.concat([frame, frame]))
  const outcomes = outcomesOf(fc.tuple(mutationsOfAny(pairs), fc.nat()), 4000, inAnyTwoPieces(takeFrame))
  expect(outcomes).toEqual(["read", "refused", "waiting"])
})

test("a changed message is refused or can be written again, and no changed statement is authentic", () => {
  const originals = new Set(messages.map(toHex))
  const outcomes = outcomesOf(mutationsOfAny(messages), 6000, (bytes) => {
    const decoded = decodeMessage(bytes)
    if (Result.isFailure(decoded)) return "refused"
    const message = decoded.success
    expect(decodeMessage(encodeMessage(message))).toEqual(decoded)
    if (message.type !== "announcement") return "read"
    const isSigned = isAuthentic(message, verifySignature)
    expect(isSigned).toBe(originals.has(toHex(message.bytes)))
    return isSigned ? "read" : "forged"
  })
  expect(outcomes).toEqual(["forged", "read", "refused"])
})

test("changed Git packets read the same however they are cut up", () => {
  const turns = Object.values(vectors.git).flatMap((turns) =>
    turns.flatMap(({ hex, frameSizes }) => (frameSizes ? [fromHex(hex)] : [])),
  )
  const take = (queue) => {
    const taken = takePacket(queue)
    if (Result.isSuccess(taken) && Array.isArray(taken.success))
      parseUploadPackRequest(wholeOf(taken.success))
    return taken
  }
  expect(outcomesOf(fc.tuple(mutationsOfAny(turns), fc.nat()), 4000, inAnyTwoPieces(take))).toEqual([
    "read",
    "refused",
    "waiting",
  ])
})
