import { BadGitData } from "../../core/git/bad-data.ts"
import { applyDelta, deltaResultSize } from "../../core/git/delta.ts"
import type { GitObject } from "../../core/git/object.ts"
import { findInPackIndex } from "../../core/git/pack-index.ts"
import { type EntryHeader, entryHeaderSizeMaxBytes, readEntryHeader } from "../../core/git/pack.ts"
import { inflateExactly } from "../../core/git/zlib.ts"
import { oidBytes } from "../../core/ids.ts"
import type { ObjectInfo } from "../../ports/git-store.ts"
import { BoundedCache } from "../../core/bounded-cache.ts"
import { WindowedFile } from "./windowed-file.ts"
import { inflateStart } from "./inflate-start.ts"

type Content = Omit<GitObject, "oid">

export interface PackCaches {
  readonly windows: BoundedCache<number, Buffer>
  /** The bases of deltas, and small loose objects. */
  readonly contents: BoundedCache<string, Content>
}

const MiB = 1024 * 1024
const entryOverheadBytes = 256

/** One pair for all the repositories of a store, so that memory does not grow with their number. */
export const makePackCaches = (): PackCaches => ({
  windows: new BoundedCache(24 * MiB, (window) => window.length + entryOverheadBytes),
  contents: new BoundedCache(16 * MiB, ({ data }) => data.length + entryOverheadBytes),
})

// Enough for the code tables of a deflate block and the first bytes after them.
export const streamStartBytes = 512

let packsSeen = 0

/** A stored pack and its index. */
export class PackFile {
  private readonly index: WindowedFile
  private readonly pack: WindowedFile
  private readonly contents: PackCaches["contents"]
  private readonly number = packsSeen++

  /** `stem` is the path without `.pack` or `.idx`. */
  constructor(stem: string, { windows, contents }: PackCaches) {
    this.index = new WindowedFile(`${stem}.idx`, windows)
    this.pack = new WindowedFile(`${stem}.pack`, windows)
    this.contents = contents
  }

  find(id: Uint8Array): number | undefined {
    return findInPackIndex(this.index.word, id)
  }

  info(offset: number): ObjectInfo {
    const top = this.headerAt(offset)
    const visited = new Set<number>()
    let entry = top
    while (entry.type === "delta") entry = this.headerAt(this.baseOf(entry, visited))
    return { type: entry.type, sizeBytes: this.sizeOf(top) }
  }

  read(start: number, sizeMaxBytes: number): Content | undefined {
    const top = this.headerAt(start)
    if (top.type !== "delta") {
      return top.sizeBytes <= sizeMaxBytes ? { type: top.type, data: this.inflate(top) } : undefined
    }
    const delta = this.inflate(top)
    if (deltaResultSize(delta) > sizeMaxBytes) return undefined
    const visited = new Set<number>()
    const chain: [key: string, entry: EntryHeader][] = []
    let offset = this.baseOf(top, visited)
    let base: Content | undefined
    for (let key; (base = this.contents.get((key = `${this.number} ${offset}`))) === undefined;) {
      const entry = this.headerAt(offset)
      if (entry.type !== "delta") {
        base = this.contents.set(key, { type: entry.type, data: this.inflate(entry) })
        break
      }
      chain.push([key, entry])
      offset = this.baseOf(entry, visited)
    }
    for (const [key, entry] of chain.reverse()) {
      base = this.contents.set(key, { type: base.type, data: applyDelta(base.data, this.inflate(entry)) })
    }
    return this.contents.set(`${this.number} ${start}`, {
      type: base.type,
      data: applyDelta(base.data, delta),
    })
  }

  private headerAt(offset: number): EntryHeader {
    return readEntryHeader(this.pack.bytes(offset, entryHeaderSizeMaxBytes), offset)
  }

  private sizeOf({ type, sizeBytes, dataOffset }: EntryHeader): number {
    if (type !== "delta") return sizeBytes
    return deltaResultSize(inflateStart(this.pack.bytes(dataOffset, streamStartBytes)))
  }

  private baseOf({ base }: EntryHeader & { type: "delta" }, visited: Set<number>): number {
    const offset = typeof base === "number" ? base : this.find(oidBytes(base))
    if (offset === undefined || visited.has(offset))
      throw new BadGitData(`a delta in ${this.pack.path} has no base`)
    visited.add(offset)
    return offset
  }

  private inflate({ dataOffset, sizeBytes }: EntryHeader): Uint8Array {
    // A pack does not say where an entry ends. The first guess is enough for any sensible compressor.
    for (let length = Math.ceil(sizeBytes * 1.01) + 64; ; length *= 2) {
      const input = this.pack.bytes(dataOffset, length)
      const inflated = inflateExactly(input, sizeBytes)
      if (inflated !== undefined) return inflated.data
      if (input.length < length) throw new BadGitData(`${this.pack.path} is cut short`)
    }
  }
}
