/** Follows a pack from entry to entry as it arrives, applying no delta. */
import { createHash, type Hash } from "node:crypto"
import { Readable } from "node:stream"
import { createInflate } from "node:zlib"
import { BadGitData } from "../../../core/git/bad-data.ts"
import { deltaResultSize } from "../../../core/git/delta.ts"
import { objectHeader } from "../../../core/git/object.ts"
import {
  checksumSizeBytes,
  type EntryHeader,
  entryHeaderSizeMaxBytes,
  packHeaderSizeBytes,
  readEntryHeader,
  readPackHeader,
} from "../../../core/git/pack.ts"
import { crc32, inflateExactly } from "../../../core/git/zlib.ts"
import type { Oid } from "../../../core/ids.ts"
import { limits } from "../../../core/limits.ts"
import { joined } from "../../../core/wire/byte-queue.ts"
import { errorCode } from "../../files.ts"
import { pauseIfDue } from "../../pacing.ts"

/** `length` bytes of a pack, or fewer at its end. */
export type ReadPack = (offset: number, length: number) => Buffer | Promise<Buffer>

/** Where an entry lies in its pack, and the checksum of those bytes. */
export interface Extent {
  readonly offset: number
  readonly endOffset: number
  readonly crc: number
}

export type ScannedEntry = EntryHeader & Extent

export interface Scanned {
  readonly entry: ScannedEntry
  /** A delta has none yet. */
  readonly oid: Oid | undefined
  /** All of a commit, tree or tag that is within its limit, the start of a delta, and nothing of a blob. */
  readonly data: Uint8Array
}

export const pieceSizeBytes = 256 * 1024
// What deflate adds to data that it cannot shrink, with room to spare.
const deflateOverheadBytes = 128

export async function* piecesOf(read: ReadPack, start: number, end = Infinity): AsyncGenerator<Buffer> {
  for (let offset = start; offset < end; offset += pieceSizeBytes) {
    const piece = await read(offset, Math.min(pieceSizeBytes, end - offset))
    if (piece.length === 0) return
    yield piece
  }
}

/** Hands over what an entry's zlib stream holds, and gives the number of bytes that the stream takes. */
const inflateInPieces = async (
  read: ReadPack,
  { dataOffset, sizeBytes }: EntryHeader,
  take: (piece: Uint8Array) => void,
): Promise<number> => {
  const inflate = createInflate({ chunkSize: pieceSizeBytes })
  const input = Readable.from(piecesOf(read, dataOffset), { highWaterMark: 1 })
  let inflatedBytes = 0
  try {
    for await (const piece of input.on("error", (error) => inflate.destroy(error)).pipe(inflate)) {
      if ((inflatedBytes += (piece as Buffer).length) > sizeBytes) break
      take(piece as Buffer)
    }
  } catch (error) {
    throw errorCode(error)?.startsWith("Z_") ? new BadGitData("an object is damaged or cut short") : error
  } finally {
    input.destroy()
  }
  if (inflatedBytes !== sizeBytes) throw new BadGitData("an object is not of its stated size")
  return inflate.bytesWritten
}

const scanEntry = async (
  read: ReadPack,
  offset: number,
  header: EntryHeader,
  checksum: Hash,
): Promise<Scanned> => {
  const { type, sizeBytes, dataOffset } = header
  const id = type === "delta" ? undefined : createHash("sha1").update(objectHeader(type, sizeBytes))
  const kept: Uint8Array[] = []
  const isKept = type !== "blob" && sizeBytes <= limits.structureSizeMaxBytes
  let crc = 0
  const takeInflated = (piece: Uint8Array) => {
    id?.update(piece)
    if (type === "delta" ? kept.length === 0 : isKept) kept.push(piece)
  }
  const takeStored = (piece: Uint8Array) => {
    checksum.update(piece)
    crc = crc32(piece, crc)
  }

  const headerSizeBytes = dataOffset - offset
  const start = await read(
    offset,
    Math.min(headerSizeBytes + sizeBytes + deflateOverheadBytes, pieceSizeBytes),
  )
  const small = sizeBytes <= pieceSizeBytes && inflateExactly(start.subarray(headerSizeBytes), sizeBytes)
  const endOffset =
    dataOffset + (small ? small.consumedBytes : await inflateInPieces(read, header, takeInflated))
  if (small) {
    takeInflated(small.data)
    takeStored(start.subarray(0, endOffset - offset))
  } else for await (const piece of piecesOf(read, offset, endOffset)) takeStored(piece)
  return {
    entry: { offset, endOffset, crc, ...header },
    oid: id?.digest("hex") as Oid | undefined,
    data: joined(kept),
  }
}

/** Fails as soon as the sizes that the entries state pass a limit, and at the end if the checksum is wrong. */
export async function* scanPack(read: ReadPack): AsyncGenerator<Scanned> {
  let inflatedBytes = 0
  const count = (sizeBytes: number) => {
    if (sizeBytes > limits.objectSizeMaxBytes) throw new BadGitData("an object is too large", "too-large")
    if ((inflatedBytes += sizeBytes) > limits.packInflatedMaxBytes)
      throw new BadGitData(`it inflates to more than ${limits.packInflatedMaxBytes} bytes`, "too-large")
  }
  const packHeader = await read(0, packHeaderSizeBytes)
  const checksum = createHash("sha1").update(packHeader)
  let offset = packHeaderSizeBytes
  for (let left = readPackHeader(packHeader); left > 0; left--) {
    const header = readEntryHeader(await read(offset, entryHeaderSizeMaxBytes), offset)
    count(header.sizeBytes)
    const scanned = await scanEntry(read, offset, header, checksum)
    if (header.type === "delta") count(deltaResultSize(scanned.data))
    offset = scanned.entry.endOffset
    yield scanned
    await pauseIfDue()
  }
  const trailer = await read(offset, checksumSizeBytes + 1)
  if (trailer.length > checksumSizeBytes) throw new BadGitData("it goes on after its last object")
  if (!trailer.equals(checksum.digest())) throw new BadGitData("its checksum is wrong")
}
