/** Adds up what a pack says that it inflates to, applying no delta and keeping nothing. */
import { Readable } from "node:stream"
import { createInflate } from "node:zlib"
import { BadGitData } from "../../core/git/bad-data.ts"
import { deltaResultSize } from "../../core/git/delta.ts"
import {
  entryHeaderSizeMaxBytes,
  packHeaderSizeBytes,
  readEntryHeader,
  readPackHeader,
} from "../../core/git/pack.ts"
import { inflateExactly } from "../../core/git/zlib.ts"
import { limits } from "../../core/limits.ts"
import { pauseIfDue } from "../pacing.ts"
import { streamStartBytes } from "./pack-file.ts"
import { inflateStart } from "./inflate-start.ts"

/** Up to `length` bytes of a pack. */
export type ReadPack = (offset: number, length: number) => Buffer

const pieceSizeBytes = 256 * 1024

/** How many bytes the zlib stream at `start` takes. */
const compressedSize = async (read: ReadPack, start: number, sizeBytes: number, signal: AbortSignal) => {
  const small = sizeBytes <= pieceSizeBytes && inflateExactly(read(start, sizeBytes + 1024), sizeBytes)
  if (small) return small.consumedBytes
  function* pieces(): Generator<Buffer> {
    for (let at = start, piece; (piece = read(at, pieceSizeBytes)).length > 0; at += piece.length) yield piece
  }
  const inflate = createInflate({ chunkSize: pieceSizeBytes })
  const input = Readable.from(pieces(), { highWaterMark: 1 }).on("error", (error) => inflate.destroy(error))
  let inflatedBytes = 0
  try {
    for await (const piece of input.pipe(inflate) as AsyncIterable<Buffer>) {
      signal.throwIfAborted()
      if ((inflatedBytes += piece.length) > sizeBytes)
        throw new BadGitData("an object is not of its stated size")
    }
  } finally {
    input.destroy()
  }
  return inflate.bytesWritten
}

/** False also for a pack that cannot be followed, which Git will refuse in its own words. */
export const inflatesPastLimit = async (read: ReadPack, signal: AbortSignal): Promise<boolean> => {
  let totalBytes = 0
  let offset = packHeaderSizeBytes
  try {
    for (let left = readPackHeader(read(0, packHeaderSizeBytes)); left > 0 && !signal.aborted; left--) {
      const { type, sizeBytes, dataOffset } = readEntryHeader(read(offset, entryHeaderSizeMaxBytes), offset)
      totalBytes += sizeBytes
      if (type === "delta") totalBytes += deltaResultSize(inflateStart(read(dataOffset, streamStartBytes)))
      if (totalBytes > limits.packInflatedMaxBytes) return true
      offset = dataOffset + (await compressedSize(read, dataOffset, sizeBytes, signal))
      await pauseIfDue()
    }
  } catch {
    return false
  }
  return false
}
