import { asBuffer } from "../bytes.ts"

/** Bytes that arrive in chunks and leave in other sizes. Chunks are joined only when a read spans them. */
export class ByteQueue {
  private chunks: Buffer[] = []
  sizeBytes = 0

  push(chunk: Uint8Array): void {
    if (chunk.length > 0) this.chunks.push(asBuffer(chunk))
    this.sizeBytes += chunk.length
  }

  /** The first `count` bytes, or all if there are fewer. */
  peek(count: number): Buffer {
    if (this.chunks.length > 1 && (this.chunks[0]?.length ?? 0) < count)
      this.chunks = [Buffer.concat(this.chunks)]
    return (this.chunks[0] ?? Buffer.alloc(0)).subarray(0, count)
  }

  /** Nothing until `count` bytes are there. The first `skipped` of them are dropped. */
  take(count: number, skipped = 0): Buffer | undefined {
    if (this.sizeBytes < count) return undefined
    this.sizeBytes -= count
    const [first] = this.chunks
    if (first !== undefined && first.length >= count) {
      if (first.length > count) this.chunks[0] = first.subarray(count)
      else this.chunks.shift()
      return first.subarray(skipped, count)
    }
    const parts: Buffer[] = []
    let used = 0
    for (let left = count; left > 0;) {
      const chunk = this.chunks[used] as Buffer
      parts.push(chunk.subarray(0, left))
      if (chunk.length > left) this.chunks[used] = chunk.subarray(left)
      else used++
      left -= chunk.length
    }
    this.chunks.splice(0, used)
    return Buffer.concat(parts).subarray(skipped)
  }
}
