import { concatBytes, zeroBytes } from "../bytes.ts"

/** Copies only if there are several parts. */
export const joined = (parts: readonly Uint8Array[]): Uint8Array =>
  parts.length === 1 ? (parts[0] as Uint8Array) : concatBytes(parts)

/** Bytes that arrive in chunks and leave in other sizes. Chunks are joined only when a read spans them. */
export class ByteQueue {
  private chunks: Uint8Array[] = []
  sizeBytes = 0

  constructor(chunks: readonly Uint8Array[] = []) {
    for (const chunk of chunks) this.push(chunk)
  }

  push(chunk: Uint8Array): void {
    if (chunk.length > 0) this.chunks.push(chunk)
    this.sizeBytes += chunk.length
  }

  /** The first `count` bytes, or all if there are fewer. */
  peek(count: number): Uint8Array {
    if (this.chunks.length > 1 && (this.chunks[0]?.length ?? 0) < count)
      this.chunks = [concatBytes(this.chunks)]
    return (this.chunks[0] ?? zeroBytes(0)).subarray(0, count)
  }

  /** Nothing until `count` bytes are there. */
  take(count: number): Uint8Array | undefined {
    return this.sizeBytes < count ? undefined : joined(this.takeParts(count))
  }

  /** What follows a header, which is dropped. Nothing until both are there. */
  takeBody(headerSizeBytes: number, sizeBytes: number): Uint8Array[] | undefined {
    if (this.sizeBytes < headerSizeBytes + sizeBytes) return undefined
    this.takeParts(headerSizeBytes)
    return this.takeParts(sizeBytes)
  }

  /** Up to `count` bytes, with none copied. */
  takeParts(count: number): Uint8Array[] {
    const parts: Uint8Array[] = []
    let used = 0
    for (let left = count, chunk; left > 0 && (chunk = this.chunks[used]); left -= chunk.length) {
      parts.push(chunk.length > left ? chunk.subarray(0, left) : chunk)
      if (chunk.length > left) this.chunks[used] = chunk.subarray(left)
      else used++
    }
    if (used > 0) this.chunks.splice(0, used)
    this.sizeBytes -= Math.min(count, this.sizeBytes)
    return parts
  }
}
