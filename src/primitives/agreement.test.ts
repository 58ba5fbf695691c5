/** Nodes that disagree about a signature or a stream evaluate a history differently, so both platforms must answer alike. */
import { createHash } from "node:crypto"
import { constants, deflateSync, gzipSync } from "node:zlib"
import fc from "fast-check"
import { expect, test } from "vitest"
import { fuzzRuns, mutationsOf } from "../../tests/support/mutate.ts"

const load = async (platform) =>
  Object.assign(
    {},
    ...(await Promise.all(
      ["bytes", "ed25519", "hashes", "inflate"].map((name) => import(`./${platform}/${name}.ts`)),
    )),
  )
const [native, portable] = [await load("native"), await load("portable")]

const plain = (value) =>
  value instanceof Uint8Array
    ? Buffer.from(value).toString("hex")
    : typeof value === "object"
      ? Object.fromEntries(Object.entries(value).map(([key, item]) => [key, plain(item)]))
      : value

/** The answer that both give. */
const agreed = (name, ...values) => {
  const answer = native[name](...values)
  expect(plain(portable[name](...values))).toEqual(plain(answer))
  return answer
}

const bytes = fc.uint8Array({ maxLength: 200, size: "max" })
const texts = fc.string({
  unit: fc.constantFrom("a", "\0", "é", "一", "\ufeff", "\ufffd", "\ud83d", "\ude00"),
})

test("bytes and text convert and hash alike, lone surrogates included", () => {
  const property = fc.property(bytes, bytes, texts, fc.nat(), (left, right, text, previous) => {
    agreed("fromHex", agreed("toHex", left))
    agreed("fromBase64", agreed("toBase64", left))
    agreed("equalBytes", left, right)
    agreed("equalBytes", left, agreed("concatBytes", [left, agreed("zeroBytes", right.length % 2)]))
    agreed("utf8SizeBytes", text)
    agreed("decodeUtf8Lossy", agreed("encodeUtf8", text))
    agreed("sha1Hex", [text, left, right])
    agreed("sha3Of256Bits", left)
    agreed("crc32", text, agreed("crc32", left, previous))
  })
  fc.assert(property, fuzzRuns(300))
  expect(agreed("sha1Hex", ["abc"])).toBe("a9993e364706816aba3e25717850c26c9cd0d89d")
})

test("what is not UTF-8 is replaced alike, and a byte-order mark stays", () => {
  const edges = fc.constantFrom(
    0x41,
    0x80,
    0x8f,
    0x90,
    0x9f,
    0xa0,
    0xbb,
    0xbf,
    0xc0,
    0xc2,
    0xe0,
    0xed,
    0xef,
    0xf0,
    0xf4,
    0xff,
  )
  const property = fc.property(fc.array(edges), fc.nat(3), fc.nat(12), (codes, start, end) => {
    agreed("decodeUtf8Lossy", Uint8Array.from(codes), start, end)
  })
  fc.assert(property, fuzzRuns(2000))
  expect(agreed("decodeUtf8Lossy", Buffer.from("\ufeff{}"))).toBe("\ufeff{}")
})

test("only the written form of base64 is read", () => {
  const property = fc.property(
    fc.string({ unit: fc.constantFrom(..."AQRw+/-_= \nŁ".split("")), maxLength: 8 }),
    (text) => {
      agreed("fromBase64", text)
    },
  )
  fc.assert(property, fuzzRuns(2000))
  for (const text of ["QQ", "QR==", "QQ==QQ==", "QQ ==", "-_-_"])
    expect(agreed("fromBase64", text)).toBeUndefined()
})

const [prime, order] = [2n ** 255n - 19n, 2n ** 252n + 27742317777372353535851937790883648493n]
const numberOf = (little) => BigInt(`0x${Buffer.from(little).reverse().toString("hex")}`)
const encoded = (number) => Buffer.from(number.toString(16).padStart(64, "0"), "hex").reverse()
const sha512 = (...parts) => createHash("sha512").update(Buffer.concat(parts)).digest()

const eighthOrderY = 0x7a03ac9277fdc74ec6cc392cfa53202a0f67100d760b3cba4fd84d3d706a17c7n

// The eight points of small order, each also with the other sign, and every y that is written past the prime.
const oddPoints = [0n, 1n, prime - 1n, eighthOrderY, prime - eighthOrderY]
  .concat(Array.from({ length: 19 }, (_, excess) => prime + BigInt(excess)))
  .flatMap((y) => [encoded(y), encoded(y + 2n ** 255n)])

/** The point plus the one of order two, which negates both coordinates. */
const withTorsion = (point) => {
  const [y, sign] = [numberOf(point) % 2n ** 255n, numberOf(point) >> 255n]
  return encoded(prime - y + ((1n - sign) << 255n))
}

const keyOf = (name) => {
  const seed = sha512(Buffer.from(name)).subarray(0, 32)
  const scalar = (numberOf(sha512(seed).subarray(0, 32)) & (2n ** 254n - 8n)) | (2n ** 254n)
  return { point: native.keysFromSeed(seed).publicKey, scalar }
}

/** Signs as Ed25519 does, with whatever points it is given. */
const forged = (key, nonce, message) => {
  const challenge = numberOf(sha512(nonce.point, key.point, message))
  return Buffer.concat([nonce.point, encoded((nonce.scalar + challenge * key.scalar) % order)])
}

const [key, nonce] = [keyOf("key"), keyOf("nonce")]
const messages = Array.from({ length: 8 }, (_, index) => Uint8Array.of(index))
const verdicts = (signer, once) =>
  new Set(messages.map((message) => agreed("verify", forged(signer, once, message), message, signer.point)))

test("a seed gives the same keys and signatures, and a damaged signature fails on both", () => {
  const seeds = fc.uint8Array({ minLength: 32, maxLength: 32 })
  const property = fc.property(seeds, bytes, fc.nat(511), (seed, message, bit) => {
    const { publicKey, privateKey } = native.keysFromSeed(seed)
    expect(plain(portable.keysFromSeed(seed))).toMatchObject(plain({ publicKey, privateKey }))
    const signature = agreed("sign", message, privateKey)
    expect(agreed("verify", signature, message, publicKey)).toBe(true)
    signature[bit >> 3] ^= 1 << (bit & 7)
    expect(agreed("verify", signature, message, publicKey)).toBe(false)
  })
  fc.assert(property, fuzzRuns(100))
})

test("a point of small order or in a non-canonical form is refused, as a key and as a nonce", () => {
  expect(verdicts(key, nonce)).toEqual(new Set([true]))
  for (const point of oddPoints) {
    const odd = { point, scalar: 0n }
    for (const pair of [
      [odd, nonce],
      [key, odd],
      [odd, odd],
    ])
      expect(verdicts(...pair)).toEqual(new Set([false]))
  }
})

test("a scalar past the order of the group is refused", () => {
  const signature = forged(key, nonce, messages[0])
  for (let multiple = 1n; multiple < 15n; multiple++) {
    const scalar = encoded(numberOf(signature.subarray(32)) + multiple * order)
    expect(agreed("verify", Buffer.concat([nonce.point, scalar]), messages[0], key.point)).toBe(false)
  }
})

test("points of mixed order, on which libraries differ most, get the same verdicts", () => {
  const mixed = (honest) => ({ ...honest, point: withTorsion(honest.point) })
  const pairs = [
    [mixed(key), nonce],
    [key, mixed(nonce)],
    [mixed(key), mixed(nonce)],
  ]
  expect(pairs.map((pair) => [...verdicts(...pair)].sort((a, b) => a - b))).toEqual([
    [false, true],
    [false],
    [false, true],
  ])
})

const prose = Buffer.from(
  Array.from({ length: 300 }, (_, index) => `line ${(index * index) % 97}\n`).join(""),
)
const streams = [{ level: 0 }, { level: 9 }, { strategy: constants.Z_FIXED }, { windowBits: 9 }].map(
  (options) => deflateSync(prose, options),
)
const rooms = fc.constantFrom(64, prose.length, prose.length + 1, 2 * prose.length)

test.for(streams.map((stream, index) => [index, stream]))(
  "zlib stream %i reads alike whole, cut short, or followed by more",
  ([, stream]) => {
    const room = prose.length + 1
    for (const after of [[], [0, 0], [1, 2, 3], stream]) {
      const { data, consumedBytes } = agreed("inflate", Buffer.concat([stream, Buffer.from(after)]), room)
      expect([plain(data), consumedBytes]).toEqual([plain(prose), stream.length])
    }
    for (let end = 0; end < stream.length; end += end < 40 || end > stream.length - 40 ? 1 : 23)
      expect(agreed("inflate", stream.subarray(0, end), room)).toBe("cut-short")
    expect(agreed("inflate", stream, prose.length)).toBe("damaged")
  },
)

test("a damaged zlib stream fails alike", () => {
  const outcomes = new Set()
  const property = fc.property(
    fc.oneof(...streams.map((stream) => mutationsOf(stream))),
    rooms,
    (stream, room) => {
      const outcome = agreed("inflate", stream, room)
      outcomes.add(typeof outcome === "string" ? outcome : "read")
    },
  )
  fc.assert(property, fuzzRuns(2000))
  expect(outcomes).toEqual(new Set(["read", "cut-short", "damaged"]))
})

test("every zlib header is judged alike, and gzip and dictionaries are refused", () => {
  for (let header = 0; header < 0x10000; header += 31)
    agreed(
      "inflate",
      Buffer.concat([Buffer.of(header >> 8, header), streams[1].subarray(2)]),
      prose.length + 1,
    )
  for (const stream of [gzipSync(prose), deflateSync(prose, { dictionary: prose })])
    expect(agreed("inflate", stream, prose.length + 1)).toBe("damaged")
})
