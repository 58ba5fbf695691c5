/** Makes a large pack with no Git program. What is packed already is copied as it is, deltas included. */
import { createHash } from "node:crypto"
import * as Stream from "effect/Stream"
import type { StorageFailed } from "../../../core/errors.ts"
import { BadGitData } from "../../../core/git/bad-data.ts"
import type { ObjectSource } from "../../../core/git/commit-walk.ts"
import { encodeEntryHeader, encodePackHeader } from "../../../core/git/pack.ts"
import { deltaUpToBytes, isWorthADelta, PackLayout } from "../../../core/git/pack-layout.ts"
import type { Oid } from "../../../core/ids.ts"
import { storageFailure } from "../../files.ts"
import { pauseIfDue } from "../../pacing.ts"
import { packEntryOf } from "../write-objects.ts"
import { pieceSizeBytes } from "./scan.ts"
import type { StoredEntry } from "./stored-packs.ts"

export interface Contents {
  /** In the order in which they are written, except that a stored delta draws its base ahead. */
  readonly oids: ReadonlySet<Oid>
  /** For an object, one that comes earlier or that the reader has, and that it may be like. */
  readonly similar: ReadonlyMap<Oid, Oid>
  readonly stored: ReadonlyMap<Oid, StoredEntry>
  readonly source: ObjectSource
}

/** Each object once, after the base of its stored delta if that is sent too. */
function* basesFirst({ oids, stored }: Contents, layout: PackLayout): Generator<Oid> {
  const baseOf = (entry: StoredEntry | undefined) => entry?.pack.baseOf(entry.pack.headerOf(entry))
  for (const first of oids) {
    const chain = new Set<Oid>()
    let oid: Oid | undefined = first
    for (; oid && oids.has(oid) && !layout.has(oid) && !chain.has(oid); oid = baseOf(stored.get(oid)))
      chain.add(oid)
    yield* [...chain].reverse()
  }
}

/** The bytes of a stored entry in its new place, unless its base is out of reach or a delta may be had for it. */
const copyOf = (entry: StoredEntry, { similar, stored }: Contents, layout: PackLayout) => {
  const { oid, pack, endOffset } = entry
  const header = pack.headerOf(entry)
  const [base, like] = [pack.baseOf(header), similar.get(oid)]
  const kind = header.type === "delta" ? base && layout.deltaOn(base) : { type: header.type }
  // Whoever made a pack has compared the objects in it.
  const isUncompared = like && header.type !== "delta" && stored.get(like)?.pack !== pack
  if (!kind || (isUncompared && isWorthADelta(header.sizeBytes))) return undefined
  const start = encodeEntryHeader(kind, header.sizeBytes)
  layout.place(oid, kind, start.length + endOffset - header.dataOffset)
  return { start, rest: pack.streamOf(entry, header) }
}

const newEntryOf = (oid: Oid, { similar, source }: Contents, layout: PackLayout) => {
  const object = source.read(oid, Infinity)
  if (object === undefined) throw new BadGitData(`the object ${oid} is missing`)
  const like = isWorthADelta(object.data.length) ? similar.get(oid) : undefined
  return packEntryOf(layout, object, like && source.read(like, deltaUpToBytes))
}

async function* partsOf(contents: Contents): AsyncGenerator<Uint8Array> {
  const { oids, similar, stored } = contents
  const named = new Set(similar.values())
  const layout = new PackLayout((oid) => named.has(oid) && !oids.has(oid))
  yield encodePackHeader(oids.size)
  for (const oid of basesFirst(contents, layout)) {
    const entry = stored.get(oid)
    const copy = entry && copyOf(entry, contents, layout)
    yield copy ? copy.start : newEntryOf(oid, contents, layout)
    for (const piece of copy?.rest ?? []) yield piece
  }
}

async function* chunksOf(contents: Contents): AsyncGenerator<Uint8Array> {
  const checksum = createHash("sha1")
  const parts: Uint8Array[] = []
  let sizeBytes = 0
  for await (const part of partsOf(contents)) {
    checksum.update(part)
    parts.push(part)
    if ((sizeBytes += part.length) >= pieceSizeBytes) {
      yield Buffer.concat(parts.splice(0))
      sizeBytes = 0
    }
    await pauseIfDue()
  }
  yield Buffer.concat([...parts, checksum.digest()])
}

export const assemblePack = (
  repository: string,
  contents: Contents,
): Stream.Stream<Uint8Array, StorageFailed> =>
  Stream.fromAsyncIterable(chunksOf(contents), (error) =>
    storageFailure(`pack objects of ${repository}`, error),
  )
