const onHeapLengthMax = 256 * 1024
const chunkSizeBytes = 1024 * 1024
const headerSizeBytes = 4
// What one UTF-16 unit can take in UTF-8.
const unitSizeMaxBytes = 3

/** A text itself, or where it lies in a `TextStore`. */
export type Kept = string | number

/**
 * Holds the JSON texts of a transaction until it commits. Those of a large one go outside the heap, where no garbage
 * collection has to copy or mark them.
 */
export class TextStore {
  private readonly chunks: Buffer[] = []
  private usedBytes = chunkSizeBytes
  private onHeapLength = 0

  keep(text: string): Kept {
    const roomBytes = headerSizeBytes + unitSizeMaxBytes * text.length
    if ((this.onHeapLength += text.length) <= onHeapLengthMax || roomBytes > chunkSizeBytes / 4) return text
    if (this.usedBytes + roomBytes > chunkSizeBytes) {
      this.chunks.push(Buffer.allocUnsafeSlow(chunkSizeBytes))
      this.usedBytes = 0
    }
    const start = this.usedBytes
    const chunk = this.chunks.at(-1) as Buffer
    const sizeBytes = chunk.write(text, start + headerSizeBytes)
    this.usedBytes = chunk.writeUInt32LE(sizeBytes, start) + sizeBytes
    return (this.chunks.length - 1) * chunkSizeBytes + start
  }

  textOf(kept: Kept | undefined): string | undefined {
    if (typeof kept !== "number") return kept
    const chunk = this.chunks[Math.floor(kept / chunkSizeBytes)] as Buffer
    const start = (kept % chunkSizeBytes) + headerSizeBytes
    return chunk.toString("utf8", start, start + chunk.readUInt32LE(start - headerSizeBytes))
  }

  /** Each key with its text, anew on each pass. */
  entriesOf<Key>(kept: ReadonlyMap<Key, Kept | undefined>): Iterable<[Key, string | undefined]> {
    return { [Symbol.iterator]: () => this.passOver(kept) }
  }

  private *passOver<Key>(kept: ReadonlyMap<Key, Kept | undefined>): Generator<[Key, string | undefined]> {
    for (const entry of kept) yield [entry[0], this.textOf(entry[1])]
  }
}
