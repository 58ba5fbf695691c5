import { promisify } from "node:util"
import { deflate, deflateSync } from "node:zlib"
import { toHex } from "../../core/bytes.ts"
import { type GitObject, objectHeader } from "../../core/git/object.ts"
import { encodePackIndex, type IndexEntry } from "../../core/git/pack-index.ts"
import { checksumSizeBytes, encodePack, type EntryContent, packHeaderSizeBytes } from "../../core/git/pack.ts"
import { makeSimilarFinder, PackLayout } from "../../core/git/pack-layout.ts"
import { crc32, deflateStored } from "../../core/git/zlib.ts"
import { mapSteps } from "../../adapters/git-rules.ts"
import { pauseIfDue, runPaced } from "../pacing.ts"
import { objectsPath, repositoryExists } from "./layout.ts"
import { writeFiles } from "./new-files.ts"
import { loosePath } from "./object-directory.ts"
import type { Place } from "./place.ts"
import type { Scratch } from "./scratch.ts"

const KiB = 1024
// Past this many, two files and their syncs cost less than one for each object.
const looseObjectsMax = 24
// The next repack compresses loose objects anyway, so a write does not wait for that.
const looseUncompressedMaxBytes = 64 * KiB
const packedUncompressedMaxBytes = 1 * KiB
const compressedInPlaceMaxBytes = 64 * KiB
// A pack is put together and hashed in one go.
const packSizeMaxBytes = 8192 * KiB

const compress = (data: Uint8Array, uncompressedMaxBytes: number): Uint8Array | Promise<Uint8Array> => {
  if (data.length <= uncompressedMaxBytes) return deflateStored(data)
  if (data.length <= compressedInPlaceMaxBytes) return deflateSync(data, { level: 1 })
  return promisify(deflate)(data, { level: 1, chunkSize: 256 * KiB })
}

/** The next entry of a pack. Most objects are so small that a promise would cost more than their entry. */
export const packEntryOf = (
  layout: PackLayout,
  object: GitObject,
  similar: GitObject | undefined,
): Uint8Array | Promise<Uint8Array> => {
  const entryOf = (content: EntryContent) => {
    const deflated = compress(content.data, packedUncompressedMaxBytes)
    return deflated instanceof Promise
      ? deflated.then((done) => layout.entryOf(object, content, done))
      : layout.entryOf(object, content, deflated)
  }
  if (similar !== undefined) return runPaced(layout.contentOf(object, similar)).then(entryOf)
  return pauseIfDue()?.then(() => entryOf(object)) ?? entryOf(object)
}

/** The files of a pack, with the pack first: an index must never be there without it. */
export const packPathsOf = (directory: string, checksum: Uint8Array): [pack: string, index: string] => {
  const stem = `${directory}/pack/pack-${toHex(checksum)}`
  return [`${stem}.pack`, `${stem}.idx`]
}

export const writePacks = async (
  scratch: Scratch,
  directory: string,
  objects: Iterable<GitObject>,
): Promise<void> => {
  const entries: (IndexEntry & { readonly bytes: Uint8Array })[] = []
  // Git would not make up for a delta that is missed: it does not compare objects that it finds whole in one pack.
  const similarTo = makeSimilarFinder<GitObject>()
  let layout = new PackLayout()
  let offset = packHeaderSizeBytes
  const flush = async () => {
    const pack = encodePack(entries.map(({ bytes }) => bytes))
    const checksum = pack.subarray(-checksumSizeBytes)
    const [packPath, indexPath] = packPathsOf(directory, checksum)
    await writeFiles(scratch, [
      [packPath, pack],
      [indexPath, await runPaced(encodePackIndex(checksum, entries.splice(0)))],
    ])
    layout = new PackLayout()
    offset = packHeaderSizeBytes
  }
  for (const object of objects) {
    if (layout.has(object.oid)) continue
    const coming = packEntryOf(layout, object, similarTo(object, object.type, object.data.length))
    const bytes = coming instanceof Promise ? await coming : coming
    entries.push({ oid: object.oid, crc: crc32(bytes), offset, bytes })
    if ((offset += bytes.length) > packSizeMaxBytes) await flush()
  }
  if (entries.length > 0) await flush()
}

/** An object that is there already is written again: the copy may be damaged, or not yet on the disk. */
export const writeObjects = async (
  { path, scratch, journal, recent, remembered }: Place,
  objects: readonly GitObject[],
): Promise<void> => {
  const directory = objectsPath(path)
  if (objects.length > looseObjectsMax) {
    await writePacks(scratch, directory, objects)
    return recent.add(path, objects)
  }
  const files = new Map<string, Uint8Array>()
  for (const { oid, type, data } of objects) {
    const content = Buffer.concat([Buffer.from(objectHeader(type, data.length)), data])
    files.set(loosePath(directory, oid), await compress(content, looseUncompressedMaxBytes))
  }
  if (files.size > 0) await journal.write([...files])
  for (const object of objects) remembered().objects.noteWritten(object)
  recent.add(path, objects)
}

/** Writes again the recent objects that Git has pruned. Gives all that it looked at. */
export const restorePruned = async (place: Place): Promise<GitObject[]> => {
  const recent = place.recent.of(place.path)
  if (recent.length === 0 || !repositoryExists(place.path)) return recent
  const { objects } = place.remembered()
  objects.refresh()
  const areThere = await runPaced(mapSteps(recent, ({ oid }) => objects.has(oid)))
  await writeObjects(
    place,
    recent.filter((_, index) => !areThere[index]),
  )
  return recent
}
