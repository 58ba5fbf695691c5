/** Decides which objects of a pack are written as deltas, and keeps track of where each entry lies. */
import type { Oid } from "../ids.ts"
import { makeDelta } from "./make-delta.ts"
import type { GitObject } from "./object.ts"
import { encodeEntry, type EntryContent, packHeaderSizeBytes } from "./pack.ts"
import type { Steps } from "./steps.ts"

// A smaller object takes about one packet anyway.
const deltaFromBytes = 4 * 1024
// Both versions are held in memory.
export const deltaUpToBytes = 64 * 1024 * 1024
// As in Git. A reader applies the whole chain.
const depthMax = 50

export const isWorthADelta = (sizeBytes: number): boolean =>
  sizeBytes >= deltaFromBytes && sizeBytes <= deltaUpToBytes

export class PackLayout {
  private readonly placed = new Map<Oid, { readonly offset: number; readonly depth: number }>()
  private readonly readerHas: (oid: Oid) => boolean
  private offset = packHeaderSizeBytes

  /** A pack is thin if it builds on objects that are not in it, and that `readerHas`. */
  constructor(readerHas: (oid: Oid) => boolean = () => false) {
    this.readerHas = readerHas
  }

  /**
   * The object itself, or a delta against `similar`. A base within the pack is named by its distance, because Heartwood
   * looks for one that is named by its id in storage alone.
   */
  *contentOf(object: GitObject, similar: GitObject | undefined): Steps<EntryContent> {
    if (similar?.type !== object.type) return object
    const placed = this.placed.get(similar.oid)
    if (placed ? placed.depth >= depthMax : !this.readerHas(similar.oid)) return object
    const data = yield* makeDelta(similar.data, object.data)
    if (data === undefined) return object
    return { type: "delta", data, base: similar.oid, distance: placed && this.offset - placed.offset }
  }

  /** The next entry of the pack, given what `contentOf` last gave and its data as a zlib stream. */
  entryOf({ oid }: GitObject, content: EntryContent, deflated: Uint8Array): Uint8Array {
    const entry = encodeEntry(content, deflated)
    const depth = content.type === "delta" ? (this.placed.get(content.base)?.depth ?? 0) + 1 : 0
    this.placed.set(oid, { offset: this.offset, depth })
    this.offset += entry.length
    return entry
  }
}
