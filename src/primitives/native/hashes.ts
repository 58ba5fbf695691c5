import { createHash } from "node:crypto"
import * as zlib from "node:zlib"

/** Of the parts, one after another. Text counts as its UTF-8. */
export const sha1Hex = (parts: readonly (Uint8Array | string)[]): string =>
  parts.reduce((hash, part) => hash.update(part), createHash("sha1")).digest("hex")

export const sha3Of256Bits = (bytes: Uint8Array): Uint8Array => createHash("sha3-256").update(bytes).digest()

// Given text, Node sets aside three bytes a character, and the allocator keeps blocks of that size from then on.
const directLengthMax = 1024 * 1024

const bytesIfLong = (data: Uint8Array | string) =>
  typeof data === "string" && data.length > directLengthMax ? Buffer.from(data) : data

/** `previous` is the checksum of what came before. */
export const crc32 = (data: Uint8Array | string, previous = 0): number =>
  // Node forgets `previous` when it is given an empty array that has no memory behind it.
  data.length === 0 ? previous : zlib.crc32(bytesIfLong(data), previous)

/** For input that comes over time. */
export const startSha1 = (): { update: (bytes: Uint8Array) => unknown; digest: () => Uint8Array } =>
  createHash("sha1")
