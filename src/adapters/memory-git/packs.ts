import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import { StorageFailed } from "../../core/errors.ts"
import { BadGitData } from "../../core/git/bad-data.ts"
import type { ObjectSource } from "../../core/git/commit-walk.ts"
import type { GitObject } from "../../core/git/object.ts"
import { encodeEntry, encodePack } from "../../core/git/pack.ts"
import { objectsOf } from "../../core/git/reachable.ts"
import { runToEnd } from "../../core/git/steps.ts"
import { unpack } from "../../core/git/unpack.ts"
import { deflateStored } from "../../core/git/zlib.ts"
import { limits } from "../../core/limits.ts"
import { memoizeByObject } from "../../core/memo.ts"
import type { PackRequest } from "../../ports/git-store.ts"
import { chunksOf } from "../git-rules.ts"

const entryOf = memoizeByObject((object: GitObject) => encodeEntry(object, deflateStored(object.data)))

/** A real pack, with the same bytes on every machine. */
export const packOf = (
  source: ObjectSource,
  request: PackRequest,
): Stream.Stream<Uint8Array, StorageFailed> =>
  Stream.unwrap(
    Effect.suspend(() => {
      const oids = runToEnd(objectsOf(source, request))
      if (oids === undefined) {
        return new StorageFailed({ reason: "damaged", message: "An object that the pack needs is missing." })
      }
      const objects = oids.flatMap((oid) => source.read(oid, Infinity) ?? [])
      const pack = encodePack(objects.map(entryOf))
      return Effect.succeed(Stream.fromIterable(chunksOf(pack)))
    }),
  )

/** Everything is held in memory, so a whole pack may inflate to no more than one object may on disk. */
export const objectsIn = (pack: Uint8Array, bases: ObjectSource): GitObject[] => {
  const objects = runToEnd(unpack(pack, (oid) => bases.read(oid, Infinity), limits.objectSizeMaxBytes))
  if (objects === undefined) throw new BadGitData("it inflates past the limit", "too-large")
  return objects
}
