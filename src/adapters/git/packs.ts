/** Packs that are made and read without the `git` program. */
import { startSha1 } from "#primitives/hashes"
import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import { concatBytes } from "../../core/bytes.ts"
import { type FetchFailed, StorageFailed } from "../../core/errors.ts"
import { BadGitData } from "../../core/git/bad-data.ts"
import type { ObjectSource } from "../../core/git/commit-walk.ts"
import type { GitObject } from "../../core/git/object.ts"
import { encodePackHeader, type EntryContent } from "../../core/git/pack.ts"
import { deltaUpToBytes, isWorthADelta, PackLayout } from "../../core/git/pack-layout.ts"
import { type Additions, additionsOf } from "../../core/git/reachable.ts"
import { runToEnd, type Steps } from "../../core/git/steps.ts"
import { unpack } from "../../core/git/unpack.ts"
import { deflateStored } from "../../core/git/zlib.ts"
import type { Oid } from "../../core/ids.ts"
import { memoizeByObject } from "../../core/memo.ts"
import type { ObjectReader, PackRequest } from "../../ports/git-store.ts"
import { chunksOf, packRefused } from "../git-rules.ts"
import { readerOver } from "./reader.ts"
import type { Walk } from "./repository-data.ts"

const portionSizeBytes = 1024 * 1024

const streamOf = memoizeByObject(({ data }: EntryContent) => deflateStored(data))

const objectMissing = () =>
  new StorageFailed({ reason: "damaged", message: "An object that the pack needs is missing." })

/** So that no more than one of them is in memory at a time. */
const portionsOf = (reader: ObjectReader, oids: readonly Oid[]) =>
  Effect.map(reader.info(oids), (infos) => {
    const portions: Oid[][] = [[]]
    let sizeBytes = 0
    for (const [index, oid] of oids.entries()) {
      if (sizeBytes >= portionSizeBytes) {
        portions.push([])
        sizeBytes = 0
      }
      portions.at(-1)?.push(oid)
      sizeBytes += infos[index]?.sizeBytes ?? 0
    }
    return portions
  })

const entriesOf = Effect.fnUntraced(function* (
  reader: ObjectReader,
  layout: PackLayout,
  { formerVersions }: Additions,
  objects: readonly GitObject[],
) {
  const entries: Uint8Array[] = []
  const atHand = new Map(objects.map((object) => [object.oid, object]))
  for (const object of objects) {
    const former = isWorthADelta(object.data.length) ? formerVersions.get(object.oid) : undefined
    const similar = former && (atHand.get(former) ?? (yield* reader.read([former], deltaUpToBytes))[0])
    const content = runToEnd(layout.contentOf(object, similar))
    entries.push(layout.entryOf(object, content, streamOf(content)))
  }
  return entries
})

/** A real pack, with the same bytes on every machine. */
export const packOf = (walk: Walk, request: PackRequest): Stream.Stream<Uint8Array, StorageFailed> =>
  Stream.unwrap(
    Effect.gen(function* () {
      const additions = yield* walk((source) => additionsOf(source, request))
      if (additions === undefined) return yield* objectMissing()
      const oids = [...additions.found.keys()]
      const layout = new PackLayout((oid) => !additions.found.has(oid))
      const reader = readerOver(walk)
      const portions = yield* portionsOf(reader, oids)
      const checksum = startSha1()
      const encode = Effect.fnUntraced(function* (portion: readonly Oid[]) {
        const objects = yield* reader.read(portion, Infinity)
        if (!objects.every((object) => object !== undefined)) return yield* objectMissing()
        const header = portion === portions[0] ? [encodePackHeader(oids.length)] : []
        const bytes = concatBytes([...header, ...(yield* entriesOf(reader, layout, additions, objects))])
        checksum.update(bytes)
        return chunksOf(portion === portions.at(-1) ? concatBytes([bytes, checksum.digest()]) : bytes)
      })
      return Stream.flatMap(Stream.fromIterable(portions), (portion) =>
        Stream.fromIterableEffect(encode(portion)),
      )
    }),
  )

/** Nothing if they would take more than `roomBytes`. */
export function* objectsIn(
  pack: Uint8Array,
  bases: ObjectSource,
  roomBytes: number,
): Steps<GitObject[] | FetchFailed | undefined> {
  try {
    return yield* unpack(pack, (oid) => bases.read(oid, Infinity), roomBytes)
  } catch (error) {
    if (error instanceof BadGitData) return packRefused(error)
    throw error
  }
}
