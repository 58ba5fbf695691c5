/** The packs of a repository, read as the bytes that they are. */
import { closeSync, fstatSync, openSync, readFileSync } from "node:fs"
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import type { StorageFailed } from "../../../core/errors.ts"
import { BadGitData } from "../../../core/git/bad-data.ts"
import { entriesOfPackIndex, type IndexEntry } from "../../../core/git/pack-index.ts"
import {
  checksumSizeBytes,
  type EntryHeader,
  entryHeaderSizeMaxBytes,
  readEntryHeader,
} from "../../../core/git/pack.ts"
import type { Steps } from "../../../core/git/steps.ts"
import { crc32 } from "../../../core/git/zlib.ts"
import type { Oid } from "../../../core/ids.ts"
import { ifPresent, onDisk, onDiskNow } from "../../files.ts"
import { runPaced } from "../../pacing.ts"
import { readFrom } from "../windowed-file.ts"
import { pieceSizeBytes } from "./scan.ts"

export interface StoredEntry extends IndexEntry {
  readonly pack: StoredPack
  readonly endOffset: number
}

/** Its file stays open, so a repack that deletes it meanwhile does no harm. */
class StoredPack {
  private readonly stem: string
  private readonly descriptor: number
  private readonly oidsByOffset = new Map<number, Oid>()

  constructor(stem: string, descriptor: number) {
    this.stem = stem
    this.descriptor = descriptor
  }

  /** The wanted entries, in the order of the pack. */
  *list(index: Uint8Array, isWanted: (oid: Oid) => boolean): Steps<StoredEntry[]> {
    const offsets = [fstatSync(this.descriptor).size - checksumSizeBytes]
    const wanted = new Map<number, IndexEntry>()
    for (const entry of entriesOfPackIndex(index)) {
      offsets.push(entry.offset)
      if (isWanted(entry.oid)) wanted.set(entry.offset, entry)
      yield
    }
    const entries: StoredEntry[] = []
    let previous: IndexEntry | undefined
    for (const offset of Float64Array.from(offsets).sort()) {
      if (previous) entries.push({ ...previous, pack: this, endOffset: offset })
      if ((previous = wanted.get(offset))) this.oidsByOffset.set(offset, previous.oid)
      yield
    }
    return entries
  }

  headerOf({ offset }: StoredEntry): EntryHeader {
    return readEntryHeader(readFrom(this.descriptor, offset, entryHeaderSizeMaxBytes), offset)
  }

  /** Nothing for a whole object, or for a base that was not listed. */
  baseOf(header: EntryHeader): Oid | undefined {
    if (header.type !== "delta") return undefined
    return typeof header.base === "number" ? this.oidsByOffset.get(header.base) : header.base
  }

  /** The entry's zlib stream. Its last piece is given only if all of it is as the index remembers. */
  *streamOf({ offset, endOffset, crc }: StoredEntry, { dataOffset }: EntryHeader): Generator<Uint8Array> {
    for (let [start, sum] = [offset, 0]; start < endOffset; start += pieceSizeBytes) {
      const piece = readFrom(this.descriptor, start, Math.min(pieceSizeBytes, endOffset - start))
      sum = crc32(piece, sum)
      if (start + pieceSizeBytes >= endOffset && sum !== crc)
        throw new BadGitData(`${this.stem}.pack is damaged`)
      yield piece.subarray(Math.max(0, dataOffset - start))
    }
  }
}

/** Where wanted objects lie, each in the first of the packs that has it. A pack that is gone is passed over. */
export const openStoredEntries = Effect.fnUntraced(function* (
  stems: readonly string[],
  isWanted: (oid: Oid) => boolean,
): Effect.fn.Return<Map<Oid, StoredEntry>, StorageFailed, Scope.Scope> {
  const entries = new Map<Oid, StoredEntry>()
  for (const stem of stems) {
    const descriptor = yield* Effect.acquireRelease(
      onDiskNow(`read ${stem}.pack`, () => ifPresent(() => openSync(`${stem}.pack`, "r"))),
      (opened) => Effect.sync(() => opened === undefined || closeSync(opened)),
    )
    yield* onDisk(`read ${stem}.idx`, async () => {
      const index = ifPresent(() => readFileSync(`${stem}.idx`))
      if (descriptor === undefined || index === undefined) return
      for (const entry of await runPaced(new StoredPack(stem, descriptor).list(index, isWanted)))
        if (!entries.has(entry.oid)) entries.set(entry.oid, entry)
    })
  }
  return entries
})
