/** Decides which objects of a pack are written as deltas, and keeps track of where each entry lies. */
import type { Oid } from "../ids.ts"
import { makeDelta } from "./make-delta.ts"
import type { GitObject, ObjectType } from "./object.ts"
import { encodeEntry, type EntryContent, type EntryKind, packHeaderSizeBytes } from "./pack.ts"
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

  has(oid: Oid): boolean {
    return this.placed.has(oid)
  }

  /**
   * How the next entry names this base, if it may build on it. One within the pack is named by its distance, because
   * Heartwood looks for one that is named by its id in storage alone.
   */
  deltaOn(base: Oid): EntryKind | undefined {
    const placed = this.placed.get(base)
    if (placed ? placed.depth >= depthMax : !this.readerHas(base)) return undefined
    return { type: "delta", base, distance: placed && this.offset - placed.offset }
  }

  /** The object itself, or a delta against `similar`. */
  *contentOf(object: GitObject, similar: GitObject | undefined): Steps<EntryContent> {
    const kind = similar?.type === object.type && this.deltaOn(similar.oid)
    const data = kind && (yield* makeDelta(similar.data, object.data))
    return data ? { ...kind, data } : object
  }

  /** The next entry of the pack, given what `contentOf` last gave and its data as a zlib stream. */
  entryOf({ oid }: GitObject, content: EntryContent, deflated: Uint8Array): Uint8Array {
    const entry = encodeEntry(content, deflated)
    this.place(oid, content, entry.length)
    return entry
  }

  /** Notes the next entry of the pack, which takes `sizeBytes` with its header. */
  place(oid: Oid, kind: EntryKind, sizeBytes: number): void {
    const depth = kind.type === "delta" ? (this.placed.get(kind.base)?.depth ?? 0) + 1 : 0
    this.placed.set(oid, { offset: this.offset, depth })
    this.offset += sizeBytes
  }
}

const sizeClassesPerDoubling = 8

/** Where objects have no names, size must tell which are alike: the versions of a list of refs are of nearly one size. */
export const makeSimilarFinder = <A>(): ((item: A, type: ObjectType, sizeBytes: number) => A | undefined) => {
  const lastByClass = new Map<string, A>()
  return (item, type, sizeBytes) => {
    if (!isWorthADelta(sizeBytes)) return undefined
    const sizeClass = `${type} ${Math.round(Math.log2(sizeBytes) * sizeClassesPerDoubling)}`
    const last = lastByClass.get(sizeClass)
    lastByClass.set(sizeClass, item)
    return last
  }
}
