/** Checks and indexes a large pack from a peer, with no Git program. */
import * as Effect from "effect/Effect"
import * as Fiber from "effect/Fiber"
import type * as Scope from "effect/Scope"
import { packRefused } from "../../../adapters/git-rules.ts"
import type { StorageFailed } from "../../../core/errors.ts"
import { BadGitData } from "../../../core/git/bad-data.ts"
import type { ObjectSource } from "../../../core/git/commit-walk.ts"
import { checkWellFormed, Links } from "../../../core/git/well-formed.ts"
import { limits } from "../../../core/limits.ts"
import { onDisk, onDiskNow, storageFailure } from "../../files.ts"
import { runPaced } from "../../pacing.ts"
import { type Indexer, refuseWhenOverdue } from "../index-pack.ts"
import type { Scratch } from "../scratch.ts"
import { openArrivingPack } from "./arriving-pack.ts"
import { PackIndexer } from "./pack-indexer.ts"

const action = "index a pack"

/** The pack goes into the `objects` directory. `stored` has what it may build on and lead to. */
export const startOwnIndexer = Effect.fnUntraced(function* (
  scratch: Scratch,
  directory: string,
  stored: ObjectSource,
): Effect.fn.Return<Indexer, StorageFailed, Scope.Scope> {
  const pack = yield* openArrivingPack(scratch)
  const links: Links = new Links((oid) => indexer.typeOf(oid))
  const indexer = new PackIndexer(pack, {
    inspect: (object) => {
      checkWellFormed(object)
      links.addFrom(object)
    },
    readBase: (oid) => stored.read(oid, limits.objectSizeMaxBytes),
  })
  const checking = yield* Effect.forkScoped(
    Effect.tryPromise({
      try: async () => {
        await indexer.run()
        await runPaced(links.check((oid) => indexer.typeOf(oid) ?? stored.info(oid)?.type))
      },
      catch: (error) => (error instanceof BadGitData ? packRefused(error) : storageFailure(action, error)),
    }),
  )
  return {
    feed: (chunks) =>
      // Before the pack's end, the check can only have failed.
      checking.pollUnsafe()
        ? Fiber.join(checking)
        : onDiskNow(action, () => pack.write(Buffer.concat(chunks))),
    finish: Effect.sync(() => pack.end()).pipe(
      Effect.andThen(Effect.raceFirst(Fiber.join(checking), refuseWhenOverdue)),
      Effect.andThen(Effect.uninterruptible(onDisk(action, () => indexer.store(scratch, directory)))),
      Effect.asVoid,
    ),
  }
})
