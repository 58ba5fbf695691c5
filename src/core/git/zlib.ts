import { inflate } from "#primitives/inflate"
import { concatBytes, viewOf, zeroBytes } from "../bytes.ts"
import type { Inflated } from "../../primitives/inflated.ts"
import { BadGitData } from "./bad-data.ts"

export { crc32 } from "#primitives/hashes"

const blockSizeMaxBytes = 0xffff
const adlerModulus = 65521
// The longest run after which both sums still fit a small integer.
const adlerRunBytes = 2048

const adler32 = (data: Uint8Array): number => {
  let low = 1
  let high = 0
  for (let index = 0; index < data.length;) {
    for (const end = Math.min(index + adlerRunBytes, data.length); index < end; index++) {
      low += data[index] ?? 0
      high += low
    }
    low %= adlerModulus
    high %= adlerModulus
  }
  return high * 0x10000 + low
}

/** A zlib stream that compresses nothing: quick to make, and the same bytes on every machine. */
export const deflateStored = (data: Uint8Array): Uint8Array => {
  const blocks = Math.max(1, Math.ceil(data.length / blockSizeMaxBytes))
  const stream = zeroBytes(2 + 5 * blocks + data.length + 4)
  const numbers = viewOf(stream)
  numbers.setUint16(0, 0x7801)
  for (let block = 0, offset = 2; block < blocks; block++, offset += 5 + blockSizeMaxBytes) {
    const part = data.subarray(block * blockSizeMaxBytes, (block + 1) * blockSizeMaxBytes)
    numbers.setUint8(offset, block === blocks - 1 ? 1 : 0)
    numbers.setUint16(offset + 1, part.length, true)
    numbers.setUint16(offset + 3, part.length ^ 0xffff, true)
    stream.set(part, offset + 5)
  }
  numbers.setUint32(stream.length - 4, adler32(data))
  return stream
}

// We write small objects as one stored block. Setting zlib up for each makes a pack of operations take 70% longer to unpack.
const inflateStored = (input: Uint8Array): Inflated | undefined => {
  const numbers = viewOf(input)
  if (input.length < 11 || numbers.getUint32(0) >>> 8 !== 0x780101) return undefined
  const sizeBytes = numbers.getUint16(3, true)
  const end = 7 + sizeBytes
  if ((sizeBytes ^ numbers.getUint16(5, true)) !== 0xffff || end + 4 > input.length) return undefined
  const data = concatBytes([input.subarray(7, end)])
  return adler32(data) === numbers.getUint32(end) ? { data, consumedBytes: end + 4 } : undefined
}

/** Reads the zlib stream that starts `input` and holds `sizeBytes`. Gives nothing if the input ends first. */
export const inflateExactly = (input: Uint8Array, sizeBytes: number): Inflated | undefined => {
  // A size is only a claim, and deflate cannot shrink anything more than 1,032 times.
  const roomBytes = Math.max(64, Math.min(sizeBytes, input.length * 1032) + 1)
  const inflated = inflateStored(input) ?? inflate(input, roomBytes)
  if (inflated === "cut-short") return undefined
  if (inflated === "damaged") throw new BadGitData("an object's compressed data is damaged")
  if (inflated.data.length !== sizeBytes) throw new BadGitData("an object is not of its stated size")
  return inflated
}
