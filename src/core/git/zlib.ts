import { constants, inflateSync } from "node:zlib"
import { BadGitData } from "./bad-data.ts"

export { crc32 } from "node:zlib"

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
export const deflateStored = (data: Uint8Array): Buffer => {
  const blocks = Math.max(1, Math.ceil(data.length / blockSizeMaxBytes))
  const stream = Buffer.allocUnsafe(2 + 5 * blocks + data.length + 4)
  let offset = stream.writeUInt16BE(0x7801)
  for (let block = 0; block < blocks; block++) {
    const part = data.subarray(block * blockSizeMaxBytes, (block + 1) * blockSizeMaxBytes)
    offset = stream.writeUInt8(block === blocks - 1 ? 1 : 0, offset)
    offset = stream.writeUInt16LE(part.length, offset)
    offset = stream.writeUInt16LE(part.length ^ 0xffff, offset)
    stream.set(part, offset)
    offset += part.length
  }
  stream.writeUInt32BE(adler32(data), offset)
  return stream
}

export interface Inflated {
  readonly data: Buffer
  readonly consumedBytes: number
}

// Setting zlib up costs several times more than copying a small object out of a single stored block.
const inflateStored = (input: Buffer): Inflated | undefined => {
  if (input.length < 11 || input.readUIntBE(0, 3) !== 0x780101) return undefined
  const end = 7 + input.readUInt16LE(3)
  if ((input.readUInt16LE(3) ^ input.readUInt16LE(5)) !== 0xffff || end + 4 > input.length) return undefined
  const data = Buffer.from(input.subarray(7, end))
  return adler32(data) === input.readUInt32BE(end) ? { data, consumedBytes: end + 4 } : undefined
}

const inflateAny = (input: Buffer, sizeBytes: number): Inflated | undefined => {
  try {
    // A size is only a claim, and deflate cannot shrink anything more than 1,032 times.
    const chunkSize = Math.max(64, Math.min(sizeBytes, input.length * 1032) + 1)
    const options = { info: true, chunkSize, maxOutputLength: sizeBytes + 1 }
    const { buffer, engine } = inflateSync(input, options) as unknown as {
      buffer: Buffer
      engine: { bytesWritten: number }
    }
    return { data: buffer, consumedBytes: engine.bytesWritten }
  } catch (error) {
    if ((error as { code?: string }).code === "Z_BUF_ERROR") return undefined
    throw new BadGitData("an object's compressed data is damaged")
  }
}

/** Reads the zlib stream that starts `input` and holds `sizeBytes`. Gives nothing if the input ends first. */
export const inflateExactly = (input: Buffer, sizeBytes: number): Inflated | undefined => {
  const inflated = inflateStored(input) ?? inflateAny(input, sizeBytes)
  if (inflated && inflated.data.length !== sizeBytes)
    throw new BadGitData("an object is not of its stated size")
  return inflated
}

/** As much as the first bytes of a zlib stream hold. */
export const inflateStart = (input: Buffer): Buffer => {
  if (input.length >= 7 && input.readUIntBE(0, 3) === 0x780101) return input.subarray(7)
  try {
    return inflateSync(input, { finishFlush: constants.Z_SYNC_FLUSH, chunkSize: 2048 })
  } catch {
    throw new BadGitData("an object's compressed data is damaged")
  }
}
