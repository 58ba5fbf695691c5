/** Version 2 of a pack's index: counts by first byte, then sorted ids, their CRCs and their offsets. */
import { equalBytes, fromHex, toHex, viewOf, zeroBytes } from "../bytes.ts"
import type { Oid } from "../ids.ts"
import { BadGitData } from "./bad-data.ts"
import { checksumOf, checksumSizeBytes } from "./pack.ts"
import type { Steps } from "./steps.ts"

const magic = 0xff744f63
const countsOffset = 8
const idsOffset = countsOffset + 256 * 4
const largeOffsetFlag = 0x80000000

export interface IndexEntry {
  readonly oid: Oid
  /** Of the entry's bytes in the pack. */
  readonly crc: number
  readonly offset: number
}

/** The pack must hold each object once. */
export function* encodePackIndex(packChecksum: Uint8Array, entries: Iterable<IndexEntry>): Steps<Uint8Array> {
  const byFirstByte = Array.from({ length: 256 }, (): IndexEntry[] => [])
  let [count, largeCount] = [0, 0]
  for (const entry of entries) {
    byFirstByte[parseInt(entry.oid.slice(0, 2), 16)]?.push(entry)
    count++
    if (entry.offset >= largeOffsetFlag) largeCount++
    yield
  }
  const index = zeroBytes(idsOffset + 28 * count + 8 * largeCount + 2 * checksumSizeBytes)
  const words = viewOf(index)
  words.setUint32(0, magic)
  words.setUint32(4, 2)
  let [rank, largeRank] = [0, 0]
  for (const [firstByte, group] of byFirstByte.entries()) {
    for (const { oid, crc, offset } of group.sort((a, b) => (a.oid < b.oid ? -1 : 1))) {
      const isLarge = offset >= largeOffsetFlag
      index.set(fromHex(oid), idsOffset + 20 * rank)
      words.setUint32(idsOffset + 20 * count + 4 * rank, crc)
      words.setUint32(idsOffset + 24 * count + 4 * rank++, isLarge ? largeOffsetFlag + largeRank : offset)
      if (isLarge) words.setBigUint64(idsOffset + 28 * count + 8 * largeRank++, BigInt(offset))
    }
    words.setUint32(countsOffset + 4 * firstByte, rank)
    yield
  }
  index.set(packChecksum, index.length - 2 * checksumSizeBytes)
  index.set(checksumOf([index.subarray(0, -checksumSizeBytes)]), index.length - checksumSizeBytes)
  return index
}

/** Reads the index's big-endian number at a multiple of four. */
type ReadWord = (offset: number) => number

const countOf = (word: ReadWord): number => {
  if (word(0) !== magic || word(4) !== 2) throw new BadGitData("a pack index is not of version 2")
  return word(idsOffset - 4)
}

const offsetAt = (word: ReadWord, count: number, rank: number): number => {
  const offset = word(idsOffset + 24 * count + 4 * rank)
  if (offset < largeOffsetFlag) return offset
  const large = idsOffset + 28 * count + 8 * (offset - largeOffsetFlag)
  return word(large) * 2 ** 32 + word(large + 4)
}

/** Where an object lies in its pack. */
export const findInPackIndex = (word: ReadWord, id: Uint8Array): number | undefined => {
  const [count, wanted] = [countOf(word), viewOf(id)]
  const firstByte = wanted.getUint8(0)
  let low = firstByte === 0 ? 0 : word(countsOffset + 4 * (firstByte - 1))
  let high = word(countsOffset + 4 * firstByte)
  while (low < high) {
    const rank = Math.floor((low + high) / 2)
    let order = 0
    for (let at = 0; order === 0 && at < 20; at += 4)
      order = wanted.getUint32(at) - word(idsOffset + 20 * rank + at)
    if (order === 0) return offsetAt(word, count, rank)
    if (order < 0) high = rank
    else low = rank + 1
  }
  return undefined
}

/** In the order of their ids. */
export function* entriesOfPackIndex(index: Uint8Array): Generator<IndexEntry> {
  if (!equalBytes(checksumOf([index.subarray(0, -checksumSizeBytes)]), index.subarray(-checksumSizeBytes)))
    throw new BadGitData("a pack index is damaged")
  const words = viewOf(index)
  const word = (offset: number) => words.getUint32(offset)
  const count = countOf(word)
  for (let rank = 0; rank < count; rank++) {
    const oid = toHex(index.subarray(idsOffset + 20 * rank, idsOffset + 20 * (rank + 1))) as Oid
    yield { oid, crc: word(idsOffset + 20 * count + 4 * rank), offset: offsetAt(word, count, rank) }
  }
}
