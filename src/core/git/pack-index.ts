/** Version 2 of a pack's index: counts by first byte, then sorted ids, their CRCs and their offsets. */
import { crc32 } from "#primitives/hashes"
import { fromHex, viewOf, zeroBytes } from "../bytes.ts"
import type { Oid } from "../ids.ts"
import { BadGitData } from "./bad-data.ts"
import { checksumOf, checksumSizeBytes, packHeaderSizeBytes } from "./pack.ts"
import type { Steps } from "./steps.ts"

const magic = 0xff744f63
const countsOffset = 8
const idsOffset = countsOffset + 256 * 4
const largeOffsetFlag = 0x80000000

/** The index of `encodePack(entries)`, which must be under 2 GiB and hold each object once. */
export function* encodePackIndex(pack: Uint8Array, entries: ReadonlyMap<Oid, Uint8Array>): Steps<Uint8Array> {
  const byFirstByte = Array.from({ length: 256 }, (): { oid: Oid; crc: number; offset: number }[] => [])
  let offset = packHeaderSizeBytes
  for (const [oid, entry] of entries) {
    byFirstByte[parseInt(oid.slice(0, 2), 16)]?.push({ oid, crc: crc32(entry), offset })
    offset += entry.length
    yield
  }
  const index = zeroBytes(idsOffset + 28 * entries.size + 2 * checksumSizeBytes)
  const words = viewOf(index)
  words.setUint32(0, magic)
  words.setUint32(4, 2)
  let rank = 0
  for (const [firstByte, group] of byFirstByte.entries()) {
    for (const { oid, crc, offset } of group.sort((a, b) => (a.oid < b.oid ? -1 : 1))) {
      index.set(fromHex(oid), idsOffset + 20 * rank)
      words.setUint32(idsOffset + 20 * entries.size + 4 * rank, crc)
      words.setUint32(idsOffset + 24 * entries.size + 4 * rank++, offset)
    }
    words.setUint32(countsOffset + 4 * firstByte, rank)
    yield
  }
  index.set(pack.subarray(-checksumSizeBytes), index.length - 2 * checksumSizeBytes)
  index.set(checksumOf([index.subarray(0, -checksumSizeBytes)]), index.length - checksumSizeBytes)
  return index
}

/** Where an object lies in its pack. `word` reads the index's big-endian number at a multiple of four. */
export const findInPackIndex = (word: (offset: number) => number, id: Uint8Array): number | undefined => {
  if (word(0) !== magic || word(4) !== 2) throw new BadGitData("a pack index is not of version 2")
  const wanted = viewOf(id)
  const firstByte = wanted.getUint8(0)
  let low = firstByte === 0 ? 0 : word(countsOffset + 4 * (firstByte - 1))
  let high = word(countsOffset + 4 * firstByte)
  while (low < high) {
    const rank = Math.floor((low + high) / 2)
    let order = 0
    for (let at = 0; order === 0 && at < 20; at += 4)
      order = wanted.getUint32(at) - word(idsOffset + 20 * rank + at)
    if (order < 0) high = rank
    else if (order > 0) low = rank + 1
    else {
      const count = word(idsOffset - 4)
      const offset = word(idsOffset + 24 * count + 4 * rank)
      if (offset < largeOffsetFlag) return offset
      const large = idsOffset + 28 * count + 8 * (offset - largeOffsetFlag)
      return word(large) * 2 ** 32 + word(large + 4)
    }
  }
  return undefined
}
