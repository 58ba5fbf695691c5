/** The layout of a pack: a header, one entry for each object, and a SHA-1 of all that. */
import { sha1Hex } from "#primitives/hashes"
import { concatBytes, decodeUtf8Lossy, encodeUtf8, fromHex, toHex, viewOf, zeroBytes } from "../bytes.ts"
import type { Oid } from "../ids.ts"
import { limits } from "../limits.ts"
import { BadGitData } from "./bad-data.ts"
import type { GitObject, ObjectType } from "./object.ts"

export const packHeaderSizeBytes = 12
export const checksumSizeBytes = 20
export const entryHeaderSizeMaxBytes = 32

const typesByCode = [undefined, "commit", "tree", "blob", "tag"] as const
const offsetDeltaCode = 6
const oidDeltaCode = 7

export const checksumOf = (parts: readonly Uint8Array[]): Uint8Array => fromHex(sha1Hex(parts))

/** The number of objects that a pack says it holds. */
export const readPackHeader = (pack: Uint8Array): number => {
  const isPack = pack.length >= packHeaderSizeBytes && decodeUtf8Lossy(pack, 0, 4) === "PACK"
  if (!isPack || ![2, 3].includes(viewOf(pack).getUint32(4))) throw new BadGitData("it is not a Git pack")
  const count = viewOf(pack).getUint32(8)
  if (count <= limits.packObjectsMax) return count
  throw new BadGitData(`it has more than ${limits.packObjectsMax} objects`, "too-large")
}

export type EntryHeader = {
  /** Of the inflated data, which for a delta is the delta itself. */
  readonly sizeBytes: number
  readonly dataOffset: number
} & (
  | { readonly type: ObjectType }
  /** The base is the entry at an offset, or the object with an id. */
  | { readonly type: "delta"; readonly base: number | Oid }
)

const malformed = (): never => {
  throw new BadGitData("an entry is malformed or cut short")
}

/** `bytes` start at the entry, which lies at `offset` in its pack. */
export const readEntryHeader = (bytes: Uint8Array, offset: number): EntryHeader => {
  let used = 0
  const next = (): number => (used < entryHeaderSizeMaxBytes ? bytes[used++] : undefined) ?? malformed()
  let byte = next()
  const code = (byte >> 4) & 7
  let sizeBytes = byte & 0x0f
  for (let scale = 16; byte >= 0x80; scale *= 128) sizeBytes += ((byte = next()) & 0x7f) * scale
  if (code === oidDeltaCode) {
    if (used + 20 > bytes.length) malformed()
    const base = toHex(bytes.subarray(used, used + 20)) as Oid
    return { type: "delta", base, sizeBytes, dataOffset: offset + used + 20 }
  }
  if (code === offsetDeltaCode) {
    let distance = (byte = next()) & 0x7f
    while (byte >= 0x80) distance = (distance + 1) * 128 + ((byte = next()) & 0x7f)
    if (distance === 0 || distance > offset - packHeaderSizeBytes) malformed()
    return { type: "delta", base: offset - distance, sizeBytes, dataOffset: offset + used }
  }
  return { type: typesByCode[code] ?? malformed(), sizeBytes, dataOffset: offset + used }
}

interface Delta {
  readonly type: "delta"
  readonly base: Oid
  /** How many bytes before this entry that of its base begins, if it is in the pack. */
  readonly distance: number | undefined
}

export type EntryKind = Pick<GitObject, "type"> | Delta
export type EntryContent = EntryKind & { readonly data: Uint8Array }

const codeOf = (content: EntryKind): number =>
  content.type !== "delta"
    ? typesByCode.indexOf(content.type)
    : content.distance
      ? offsetDeltaCode
      : oidDeltaCode

const encodeBase = ({ base, distance }: Delta): Uint8Array => {
  if (!distance) return fromHex(base)
  const bytes = [distance % 128]
  for (let rest = Math.floor(distance / 128); rest-- > 0; rest = Math.floor(rest / 128))
    bytes.unshift(0x80 | (rest % 128))
  return Uint8Array.from(bytes)
}

export const encodeEntryHeader = (kind: EntryKind, sizeBytes: number): Uint8Array => {
  const header: number[] = []
  let byte = (codeOf(kind) << 4) | (sizeBytes & 0x0f)
  for (let rest = Math.floor(sizeBytes / 16); rest > 0; rest = Math.floor(rest / 128)) {
    header.push(byte | 0x80)
    byte = rest & 0x7f
  }
  header.push(byte)
  if (kind.type === "delta") header.push(...encodeBase(kind))
  return Uint8Array.from(header)
}

/** `deflated` is the content's data as a zlib stream. */
export const encodeEntry = (content: EntryContent, deflated: Uint8Array): Uint8Array =>
  concatBytes([encodeEntryHeader(content, content.data.length), deflated])

export const encodePackHeader = (objectCount: number): Uint8Array => {
  const header = encodeUtf8("PACK\0\0\0\x02\0\0\0\0")
  viewOf(header).setUint32(8, objectCount)
  return header
}

export const encodePack = (entries: readonly Uint8Array[]): Uint8Array => {
  const pack = concatBytes([encodePackHeader(entries.length), ...entries, zeroBytes(checksumSizeBytes)])
  pack.set(checksumOf([pack.subarray(0, -checksumSizeBytes)]), pack.length - checksumSizeBytes)
  return pack
}
