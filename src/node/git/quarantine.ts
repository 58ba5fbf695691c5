import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import * as Stream from "effect/Stream"
import { BadGitData } from "../../core/git/bad-data.ts"
import { packHeaderSizeBytes, readPackHeader } from "../../core/git/pack.ts"
import { objectsOf } from "../../core/git/reachable.ts"
import type { Oid } from "../../core/ids.ts"
import { onDisk, onDiskNow } from "../files.ts"
import { failureOfGit, gitFailure } from "./git-program.ts"
import type { Quarantine } from "../../ports/git-store.ts"
import { objectReader, packRefused, packTooLarge } from "../../adapters/git-rules.ts"
import { readPaced, runPaced } from "../pacing.ts"
import { bulkRead } from "./bulk-read.ts"
import { checkInflatedSize, type Indexer, startGitIndexer } from "./index-pack.ts"
import { objectsPath } from "./layout.ts"
import { noteWritten } from "./maintain.ts"
import { startOwnIndexer } from "./packs/receive.ts"
import type { Place } from "./place.ts"
import { ReceivedObjects } from "./received-objects.ts"
import { revisionLines } from "./send-pack.ts"
import { restorePruned } from "./write-objects.ts"

const smallPackMaxBytes = 2 * 1024 * 1024
const smallPackObjectsMax = 2000

/** A small pack starts no process. A large one streams to the disk, through Git if that is installed. */
export const openQuarantine = Effect.fnUntraced(function* (
  place: Place,
  sizeMaxBytes: number,
): Effect.fn.Return<Quarantine, never, Scope.Scope> {
  const action = `take objects into ${place.path}`
  const received = new ReceivedObjects(place)
  yield* Effect.addFinalizer(() => Effect.promise(() => received.clear()))
  // What seems to be stored is not asked for, so nothing may seem so that is gone.
  yield* Effect.ignore(onDiskNow(action, () => place.remembered().objects.refresh()))
  const change = <A>(work: () => Promise<A>) => Effect.uninterruptible(onDisk(action, work))
  const exposeToGit = change(() => received.exposeToGit())
  const ourFailure = (error: unknown) => failureOfGit(action, error)
  const refusal = (error: unknown) => (error instanceof BadGitData ? packRefused(error) : ourFailure(error))
  let receivedBytes = 0

  const startIndexer = Effect.fnUntraced(function* (start: Buffer) {
    const view = yield* exposeToGit
    const indexer = (yield* place.git.isPresent)
      ? yield* startGitIndexer(place.git, view)
      : yield* startOwnIndexer(place.scratch, objectsPath(view.repository), received.bases)
    yield* indexer.feed([start])
    return indexer
  })

  const finish = (indexer: Indexer) =>
    Effect.andThen(
      indexer.finish,
      onDiskNow(action, () => received.noteNewPack()),
    )

  const receive = Effect.fnUntraced(function* <E>(stream: Stream.Stream<Uint8Array, E>) {
    const chunks: Uint8Array[] = []
    let bufferedBytes = 0
    let count: number | undefined
    let indexer: Indexer | undefined

    const take = Effect.fnUntraced(function* (parts: readonly Uint8Array[]) {
      for (const { length } of parts) receivedBytes += length
      if (receivedBytes > sizeMaxBytes) return yield* packTooLarge(sizeMaxBytes)
      if (indexer !== undefined) return yield* indexer.feed(parts)
      // A copy, so that a small part does not keep a large buffer alive.
      const chunk = Buffer.concat(parts)
      chunks.push(chunk)
      if ((bufferedBytes += chunk.length) < packHeaderSizeBytes) return
      count ??= yield* Effect.try({ try: () => readPackHeader(Buffer.concat(chunks)), catch: refusal })
      if (count > smallPackObjectsMax || bufferedBytes > smallPackMaxBytes) {
        indexer = yield* startIndexer(Buffer.concat(chunks.splice(0)))
      }
    })

    yield* Stream.runForEachArray(stream, take)
    if (indexer !== undefined) return yield* finish(indexer)
    const pack = Buffer.concat(chunks)
    if (yield* Effect.tryPromise({ try: () => received.hold(pack), catch: refusal })) return
    yield* checkInflatedSize((offset, length) => pack.subarray(offset, offset + length))
    yield* finish(yield* startIndexer(pack))
  }, Effect.scoped)

  const checkByGit = Effect.fnUntraced(function* (wants: readonly Oid[], haves: readonly Oid[]) {
    const call = {
      ...(yield* exposeToGit),
      command: ["rev-list", "--objects", "--quiet", "--stdin"],
      // A commit graph can outlive the commits in it.
      settings: ["core.commitGraph=false"],
    }
    const exit = yield* Effect.mapError(place.git.run(call, revisionLines({ wants, haves })), ourFailure)
    return exit.status === null ? yield* gitFailure(call, exit) : exit.status === 0
  })

  const checkHere = (wants: readonly Oid[], haves: readonly Oid[]) =>
    onDisk(action, () =>
      runPaced(objectsOf(received.source, { wants, haves })).then(
        (oids) => oids !== undefined,
        (error: unknown) => (error instanceof BadGitData ? false : Promise.reject(error)),
      ),
    )

  const walkAll = Effect.fnUntraced(function* (wants: readonly Oid[], haves: readonly Oid[]) {
    yield* change(() => restorePruned(place))
    return yield* (yield* place.git.isPresent) ? checkByGit(wants, haves) : checkHere(wants, haves)
  })

  const reader = objectReader(received.source, (steps) => readPaced(place.path, steps))

  return {
    ...reader,
    bulkRead: bulkRead(place.git, () => received.gitView(), reader.read),
    receive,
    isComplete: Effect.fnUntraced(function* (tips, options) {
      if (options?.isThorough) return yield* walkAll(tips, [])
      const checked = yield* onDisk(action, () => received.checkIfSmall(tips, options?.haves))
      const isComplete = typeof checked === "boolean" ? checked : yield* walkAll(tips, checked)
      if (isComplete) received.prove(tips)
      return isComplete
    }),
    accept: Effect.flatMap(
      change(() => received.accept()),
      (written) => noteWritten(place, written),
    ),
  }
})
