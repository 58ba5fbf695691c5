import { closeSync, openSync, readSync, statSync } from "node:fs"
import { BadGitData } from "../../core/git/bad-data.ts"
import type { BoundedCache } from "../../core/bounded-cache.ts"

const windowSizeBytes = 16 * 1024
const windowsPerFileMax = 2 ** 24

let filesSeen = 0

/** Up to `length` bytes of an open file. */
export const readFrom = (descriptor: number, start: number, length: number): Buffer => {
  const bytes = Buffer.allocUnsafe(length)
  let filled = 0
  for (let count = -1; count !== 0 && filled < length; filled += count) {
    count = readSync(descriptor, bytes, filled, length - filled, start + filled)
  }
  return bytes.subarray(0, filled)
}

export const readRange = (path: string, start: number, length: number): Buffer => {
  const descriptor = openSync(path, "r")
  try {
    return readFrom(descriptor, start, length)
  } finally {
    closeSync(descriptor)
  }
}

/** A file that never changes, read through a shared cache. No descriptor stays open. */
export class WindowedFile {
  readonly path: string
  private readonly sizeBytes: number
  private readonly windows: BoundedCache<number, Buffer>
  private readonly firstKey = filesSeen++ * windowsPerFileMax

  constructor(path: string, windows: BoundedCache<number, Buffer>) {
    this.path = path
    this.windows = windows
    this.sizeBytes = statSync(path).size
  }

  /** The big-endian number at a multiple of four. */
  readonly word = (offset: number): number => {
    const window = this.windowAt(offset)
    const start = offset % windowSizeBytes
    if (start + 4 > window.length) throw new BadGitData(`${this.path} is cut short`)
    return window.readUInt32BE(start)
  }

  /** Up to `length` bytes. They are shared: do not change them. */
  bytes(offset: number, length: number): Buffer {
    const start = offset % windowSizeBytes
    const available = Math.max(0, Math.min(length, this.sizeBytes - offset))
    if (start + available <= windowSizeBytes) return this.windowAt(offset).subarray(start, start + available)
    return readRange(this.path, offset, available)
  }

  private windowAt(offset: number): Buffer {
    if (offset >= this.sizeBytes) throw new BadGitData(`${this.path} is cut short`)
    const number = Math.floor(offset / windowSizeBytes)
    const start = number * windowSizeBytes
    const key = this.firstKey + number
    return (
      this.windows.get(key) ??
      this.windows.set(key, readRange(this.path, start, Math.min(windowSizeBytes, this.sizeBytes - start)))
    )
  }
}
