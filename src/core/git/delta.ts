import { zeroBytes } from "../bytes.ts"
import { limits } from "../limits.ts"
import { BadGitData } from "./bad-data.ts"

const malformed = (): never => {
  throw new BadGitData("a delta is malformed")
}

const readHeader = (delta: Uint8Array): { baseSizeBytes: number; sizeBytes: number; offset: number } => {
  let offset = 0
  const size = (): number => {
    for (let value = 0, scale = 1; scale < 2 ** 53; scale *= 128) {
      const byte = delta[offset++] ?? malformed()
      value += (byte & 0x7f) * scale
      if (byte < 0x80) return value
    }
    return malformed()
  }
  return { baseSizeBytes: size(), sizeBytes: size(), offset }
}

/** The size of what a delta makes. Its first 20 bytes are enough. */
export const deltaResultSize = (delta: Uint8Array): number => readHeader(delta).sizeBytes

export const applyDelta = (base: Uint8Array, delta: Uint8Array): Uint8Array => {
  const header = readHeader(delta)
  if (header.baseSizeBytes !== base.length) malformed()
  if (header.sizeBytes > limits.objectSizeMaxBytes)
    throw new BadGitData("an object is too large", "too-large")
  const result = zeroBytes(header.sizeBytes)
  let offset = header.offset
  let written = 0
  // Each bit of `present` says whether that byte of a little-endian number is written out.
  const sparseNumber = (present: number): number => {
    let value = 0
    for (let scale = 1; present !== 0; present >>= 1, scale *= 256) {
      if (present & 1) value += (delta[offset++] ?? malformed()) * scale
    }
    return value
  }
  while (offset < delta.length) {
    const command = delta[offset++] || malformed()
    const isCopy = command >= 0x80
    const start = isCopy ? sparseNumber(command & 0x0f) : offset
    const length = isCopy ? sparseNumber((command >> 4) & 0x07) || 0x10000 : command
    const source = isCopy ? base : delta
    if (start + length > source.length || written + length > result.length) malformed()
    result.set(source.subarray(start, start + length), written)
    written += length
    if (!isCopy) offset += length
  }
  return written === result.length ? result : malformed()
}
