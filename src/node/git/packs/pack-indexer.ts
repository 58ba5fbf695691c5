import { createHash } from "node:crypto"
import { BadGitData } from "../../../core/git/bad-data.ts"
import type { GitObject, ObjectType } from "../../../core/git/object.ts"
import { encodePackIndex } from "../../../core/git/pack-index.ts"
import {
  checksumSizeBytes,
  encodePackHeader,
  packHeaderSizeBytes,
  readEntryHeader,
  readPackHeader,
} from "../../../core/git/pack.ts"
import { PackLayout } from "../../../core/git/pack-layout.ts"
import { crc32, inflateExactly } from "../../../core/git/zlib.ts"
import type { Oid } from "../../../core/ids.ts"
import { limits } from "../../../core/limits.ts"
import { syncPaths } from "../../files.ts"
import { pauseIfDue, runPaced } from "../../pacing.ts"
import { moveInto, writeFiles } from "../new-files.ts"
import type { Scratch } from "../scratch.ts"
import { packEntryOf, packPathsOf } from "../write-objects.ts"
import type { ArrivingPack } from "./arriving-pack.ts"
import { type Extent, piecesOf, type ScannedEntry, scanPack } from "./scan.ts"
import { WaitingDeltas } from "./waiting-deltas.ts"

export interface Indexing {
  /** Is shown every object but the blobs. It throws to refuse the pack. */
  readonly inspect?: (object: GitObject) => void
  /** Gives the objects that a thin pack builds on. */
  readonly readBase?: (oid: Oid) => GitObject | undefined
}

/** Finds the id of every object in a pack: of the whole ones as they arrive, and of the deltas after that. */
export class PackIndexer {
  private readonly entries = new Map<Oid, Extent & { readonly oid: Oid; readonly type: ObjectType }>()
  private readonly pack: ArrivingPack
  private readonly indexing: Indexing
  private readonly waiting = new WaitingDeltas((entry) => this.inflate(entry))

  constructor(pack: ArrivingPack, indexing: Indexing = {}) {
    this.pack = pack
    this.indexing = indexing
  }

  typeOf(oid: Oid): ObjectType | undefined {
    return this.entries.get(oid)?.type
  }

  /** Ends after the pack has. */
  async run(): Promise<void> {
    const count = readPackHeader(await this.pack.readWhenThere(0, packHeaderSizeBytes))
    if (count > limits.packObjectsWithoutGitMax) {
      const message = `it has more than ${limits.packObjectsWithoutGitMax} objects. Install Git to take it`
      throw new BadGitData(message, "too-large")
    }
    const deltas: (ScannedEntry & { type: "delta" })[] = []
    for await (const { entry, oid, data } of scanPack(this.pack.readWhenThere)) {
      if (entry.type === "delta") deltas.push(entry)
      else if (oid !== undefined) this.add(entry, { oid, type: entry.type, data }, entry.sizeBytes)
    }
    await runPaced(this.waiting.addAll(deltas.splice(0)))
    for (const whole of Array.from(this.entries.values())) {
      const { oid, type, offset } = whole
      if (this.waiting.waitsFor(oid, offset))
        await this.resolveOn({ oid, type, data: this.inflate(whole) }, offset)
      await pauseIfDue()
    }
    await this.addMissingBases()
    if (this.entries.size > count) await this.sealAgain()
  }

  /** Durably puts the pack and its index in an `objects` directory, and gives the path of the index. */
  async store(scratch: Scratch, directory: string): Promise<string> {
    const checksum = this.pack.read(this.pack.sizeBytes - checksumSizeBytes, checksumSizeBytes)
    const [packPath, indexPath] = packPathsOf(directory, checksum)
    const index = await runPaced(encodePackIndex(checksum, this.entries.values()))
    await syncPaths([this.pack.path])
    moveInto(this.pack.path, packPath, new Set())
    await writeFiles(scratch, [[indexPath, index]])
    return indexPath
  }

  private add({ crc, offset, endOffset }: Extent, object: GitObject, sizeBytes = object.data.length): void {
    const { oid, type } = object
    const { inspect } = this.indexing
    if (this.entries.has(oid)) throw new BadGitData(`it holds ${oid} twice`)
    if (inspect && type !== "blob") {
      if (sizeBytes > limits.structureSizeMaxBytes)
        throw new BadGitData(`a ${type} is too large`, "too-large")
      inspect(object)
    }
    this.entries.set(oid, { oid, type, crc, offset, endOffset })
  }

  private resolveOn(base: GitObject, offset: number): Promise<void> {
    return runPaced(this.waiting.resolveOn(base, offset, (entry, object) => this.add(entry, object)))
  }

  private inflate({ offset, endOffset }: Extent): Uint8Array {
    const bytes = this.pack.read(offset, endOffset - offset)
    const { dataOffset, sizeBytes } = readEntryHeader(bytes, offset)
    const inflated = inflateExactly(bytes.subarray(dataOffset - offset), sizeBytes)
    if (inflated === undefined) throw new Error(`${this.pack.path} was changed while it was in use`)
    return inflated.data
  }

  /** A stored pack must hold the base of each of its deltas. They are written over its checksum. */
  private async addMissingBases(): Promise<void> {
    let offset = this.pack.sizeBytes - checksumSizeBytes
    for (const name of this.waiting.bases()) {
      const base = typeof name === "string" && this.indexing.readBase?.(name)
      if (!base) continue
      const bytes = await packEntryOf(new PackLayout(), base, undefined)
      this.pack.write(Buffer.concat([bytes, Buffer.alloc(checksumSizeBytes)]), offset)
      this.add({ crc: crc32(bytes), offset, endOffset: offset + bytes.length }, base)
      await this.resolveOn(base, offset)
      offset += bytes.length
    }
    if (!this.waiting.isEmpty) throw new BadGitData("the base of a delta is missing")
  }

  private async sealAgain(): Promise<void> {
    const [checksum, end] = [createHash("sha1"), this.pack.sizeBytes - checksumSizeBytes]
    this.pack.write(encodePackHeader(this.entries.size), 0)
    for await (const piece of piecesOf(this.pack.readWhenThere, 0, end)) {
      checksum.update(piece)
      await pauseIfDue()
    }
    this.pack.write(checksum.digest(), end)
  }
}
