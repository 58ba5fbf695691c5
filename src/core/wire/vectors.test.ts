import { scryptSync } from "node:crypto"
import * as Result from "effect/Result"
import { describe, expect, test } from "vitest"
import { vectors } from "../../../tests/support/wire-vectors.ts"
import { fromHex, toHex } from "../bytes.ts"
import { verifySignature } from "../signature.ts"
import { ByteQueue } from "./byte-queue.ts"
import { filterBits, filterHashes, filterMatches, makeFilter } from "./filter.ts"
import { encodeFrame, takeFrame } from "./frame.ts"
import { decodeMessage, encodeMessage, encodeStatement, isAuthentic, makeAnnouncement } from "./message.ts"
import { encodePackets, parseUploadPackRequest, takePacket, uploadPackRequest } from "./pkt-line.ts"

const { getOrThrow } = Result

/** Everything that `take` finds in the bytes, when they arrive in pieces of these sizes. */
const takeAll = (take, bytes: Buffer, sizes = [bytes.length]) => {
  const [queue, taken] = [new ByteQueue(), []]
  let offset = 0
  for (const size of sizes) {
    queue.push(bytes.subarray(offset, (offset += size)))
    for (let item = getOrThrow(take(queue)); item !== undefined; item = getOrThrow(take(queue)))
      taken.push(item)
  }
  expect([offset, queue.sizeBytes]).toEqual([bytes.length, 0])
  return taken
}

const messageIn = (name: string) =>
  getOrThrow(decodeMessage(takeAll(takeFrame, fromHex(vectors.frames[name].hex))[0].data))

const timeOf = (text: string) => (text === "9223372036854775807" ? Infinity : Number(text))
const hostOf = ({ type, host, name }) =>
  type === 2 ? `::${BigInt(`0x${host}`).toString(16)}` : (name ?? host)

const expectedStatement = (said) => ({
  type: said.type,
  timestamp: timeOf(said.timestamp),
  ...(said.type === "inventory" && { repos: said.inventory }),
  ...(said.type === "refs" && { repo: said.rid, refs: said.refs.map(({ remote, at }) => [remote, at]) }),
  ...(said.type === "node" && {
    version: said.version,
    features: BigInt(said.features),
    alias: said.alias,
    addresses: said.addresses.map((address) => ({ host: hostOf(address), port: address.port })),
    nonce: BigInt(said.nonce),
    agent: said.agent,
  }),
})

const expectedMessages = {
  subscribe: (said) => ({
    filter: Uint8Array.from(fromHex(said.filter)),
    since: timeOf(said.since),
    until: timeOf(said.until),
  }),
  ping: (said) => ({ pongSizeBytes: said.ponglen, sizeBytes: said.zeroes }),
  pong: (said) => ({ sizeBytes: said.zeroes }),
  info: (said) => ({ repo: said.rid, at: said.at }),
}

describe("a recorded frame", () => {
  const frames = Object.entries(vectors.frames).map(([name, frame]) => ({ name, ...frame }))
  const announcements = frames.filter(({ decoded }) => decoded.signature !== undefined)
  const otherMessages = frames.filter(({ decoded }) => decoded.type in expectedMessages)
  const controls = frames.filter(({ decoded }) => decoded.target !== undefined)
  const gitFrames = frames.filter(({ decoded }) => decoded.type === "git")

  test("is of one of the kinds that are checked here", () => {
    expect([announcements, otherMessages, controls, gitFrames].flat()).toHaveLength(frames.length)
  })

  test.each(frames)("is read a byte at a time and written again the same: $name", ({ hex, decoded }) => {
    const bytes = fromHex(hex)
    const [frame, ...rest] = takeAll(
      takeFrame,
      bytes,
      Array.from(bytes, () => 1),
    )
    expect([toHex(encodeFrame(decoded.stream % 2 === 0 ? "outbound" : "inbound", frame)), rest]).toEqual([
      hex,
      [],
    ])
  })

  test.each(announcements)("holds a signed statement: $name", ({ name, decoded }) => {
    const announcement = messageIn(name)
    const statement = expectedStatement(decoded)
    expect([announcement.author, announcement.statement]).toEqual([decoded.node, statement])
    expect(isAuthentic(announcement, verifySignature)).toBe(decoded.signatureValid)
    const signed = encodeStatement(statement)
    expect(toHex(signed)).toBe(decoded.signedBytes)
    const made = makeAnnouncement(decoded.node, statement, signed, fromHex(decoded.signature))
    expect(toHex(made.bytes)).toBe(toHex(announcement.bytes))
  })

  test.each(otherMessages)("holds a message: $name", ({ name, hex, decoded }) => {
    const message = { type: decoded.type, ...expectedMessages[decoded.type](decoded) }
    expect(messageIn(name)).toEqual(message)
    expect(toHex(encodeMessage(message))).toBe(toHex(takeAll(takeFrame, fromHex(hex))[0].data))
  })

  test.each(controls)("holds a command: $name", ({ hex, decoded }) => {
    expect(takeAll(takeFrame, fromHex(hex))).toEqual([
      { kind: "control", command: decoded.type, stream: decoded.target },
    ])
  })

  test.each(gitFrames)("holds Git's bytes: $name", ({ hex, decoded }) => {
    expect(takeAll(takeFrame, fromHex(hex))).toEqual([
      { kind: "git", stream: decoded.stream, parts: [Buffer.from(decoded.data)] },
    ])
  })
})

test("the subscription filter is Heartwood's, bit for bit", () => {
  const { items, size, hex } = vectors.bloom
  for (const { rid, h1, h2, bits } of items) {
    expect(filterHashes(rid)).toEqual([BigInt(`0x${h1}`), BigInt(`0x${h2}`)])
    expect(filterBits(rid, size)).toEqual(bits)
    expect(filterMatches(fromHex(hex), rid)).toBe(true)
  }
  expect(toHex(makeFilter(items.map(({ rid }) => rid)))).toBe(hex)
  expect(filterMatches(makeFilter([items[0].rid]), items[1].rid)).toBe(false)
})

// No node enforces the work, so the engine computes none. What it must keep intact is the input.
test.each(vectors.proofOfWork)(
  "our encoding of $frame bears its proof of work",
  ({ frame, input, scrypt, work }) => {
    const body = encodeStatement(messageIn(frame).statement)
    const output = scryptSync(body, "rad", 32, { N: 32_768, r: 8, p: 1, maxmem: 2 ** 26 })
    expect([toHex(body), toHex(output), Math.clz32(output.readUInt32BE())]).toEqual([input, scrypt, work])
  },
)

test.each(Object.keys(vectors.git))("Heartwood's requests in %s are read as it framed them", (name) => {
  const turns = vectors.git[name].filter(({ frameSizes }) => frameSizes !== undefined)
  const [request] = turns.map(({ hex, frameSizes, pktLines }) => {
    const packets = takeAll(takePacket, fromHex(hex), frameSizes).map((packet) =>
      Array.isArray(packet) ? Buffer.concat(packet) : packet,
    )
    expect(packets.map((packet) => ({ flush: "0000", delimiter: "0001" })[packet] ?? String(packet))).toEqual(
      pktLines,
    )
    expect(toHex(encodePackets(packets))).toBe(hex)
    return packets[0]
  })
  expect(uploadPackRequest(parseUploadPackRequest(request))).toBe(String(request))
})
