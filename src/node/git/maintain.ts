import { rmSync, statSync } from "node:fs"
import * as Effect from "effect/Effect"
import type { StorageFailed } from "../../core/errors.ts"
import type { GitObject } from "../../core/git/object.ts"
import { listIfPresent, onDisk, onDiskNow, storageFailure } from "../files.ts"
import { gitFailure } from "./git-program.ts"
import { objectsPath, repositoryExists } from "./layout.ts"
import { joinSmallFiles, keepOnlyReachable } from "./packs/repack.ts"
import type { Place, Remembered } from "./place.ts"
import { restorePruned } from "./write-objects.ts"

const KiB = 1024
const packsMax = 24
const looseObjectsMax = 1024
// Ids spread evenly, so a few of the 256 directories tell how many objects are loose.
const sampledDirectories = ["00", "20", "40", "60", "80", "a0", "c0", "e0"]
// Smaller objects are only counted, which costs far less than to weigh them.
const largeFromBytes = 16 * KiB
// Loose objects may always take this much, and beyond it half as much as the packs.
const looseAllowedBytes = 512 * KiB
const retryAfterBytes = 64 * 1024 * KiB
// Below this, Git finds the objects of a clone about as fast without a bitmap.
const unmappedMaxBytes = 16 * 1024 * KiB
// The repack of a process that was killed may still be at work.
const abandonedAfterMs = 60 * 60_000

const removeAbandoned = (packs: string): void => {
  for (const name of listIfPresent(packs).filter((name) => /^tmp_|^\.tmp-|\.lock$/.test(name))) {
    const changedMs = statSync(`${packs}/${name}`, { throwIfNoEntry: false })?.mtimeMs ?? Infinity
    if (Date.now() - changedMs > abandonedAfterMs) rmSync(`${packs}/${name}`, { force: true })
  }
}

const hasPiledUp = (objects: string): boolean => {
  const sampled = sampledDirectories.flatMap((name) => listIfPresent(`${objects}/${name}`)).length
  const packs = listIfPresent(`${objects}/pack`).filter((name) => name.endsWith(".idx")).length
  return packs > packsMax || (sampled * 256) / sampledDirectories.length > looseObjectsMax
}

const sizeOfFilesIn = (directory: string): number =>
  listIfPresent(directory).reduce(
    (sum, name) => sum + (statSync(`${directory}/${name}`, { throwIfNoEntry: false })?.size ?? 0),
    0,
  )

/** Each signing writes a whole list of refs, which a repack shrinks to a delta. So bytes pile up long before files do. */
const isOutOfRoom = (objects: string, remembered: Remembered): boolean => {
  if (remembered.roomBytes === undefined) return false
  const looseBytes = listIfPresent(objects)
    .filter((name) => /^[0-9a-f]{2}$/.test(name))
    .reduce((sum, name) => sum + sizeOfFilesIn(`${objects}/${name}`), 0)
  remembered.roomBytes = Math.max(looseAllowedBytes, sizeOfFilesIn(`${objects}/pack`) / 2) - looseBytes
  return remembered.roomBytes < 0
}

/** Whether much has been packed since the last bitmap was written. */
const lacksBitmap = (packs: string): boolean => {
  const statusesOf = (suffix: string) =>
    listIfPresent(packs)
      .filter((name) => name.endsWith(suffix))
      .flatMap((name) => statSync(`${packs}/${name}`, { throwIfNoEntry: false }) ?? [])
  const mappedMs = Math.max(...statusesOf(".bitmap").map(({ mtimeMs }) => mtimeMs))
  const unmapped = statusesOf(".pack").filter(({ mtimeMs }) => mtimeMs > mappedMs)
  return unmapped.reduce((sum, { size }) => sum + size, 0) > unmappedMaxBytes
}

const runGit = Effect.fnUntraced(function* ({ path, git }: Place, command: readonly string[]) {
  const call = {
    repository: path,
    command,
    // On macOS, Git by default removes the old files while the new pack is still in the drive's cache.
    settings: ["pack.threads=1", "pack.windowMemory=64m", "core.fsyncMethod=fsync"],
  }
  const exit = yield* Effect.mapError(git.run(call), (error) => storageFailure(`repack ${path}`, error))
  if (exit.status !== 0) return yield* gitFailure(call, exit)
})

/** A geometric repack joins small packs and loose objects, reachable or not, and leaves large packs alone. */
const repack = (place: Place, options: readonly string[]) =>
  place.rewriting.withPermit(
    Effect.gen(function* () {
      if (!repositoryExists(place.path)) return
      if (!(yield* place.git.isPresent)) return yield* joinSmallFiles(place)
      yield* runGit(place, ["repack", "--geometric=2", "-d", "-n", "--quiet", ...options])
    }),
  )

/** All that the refs lead to is in a new pack before anything is deleted. */
export const prune = Effect.fnUntraced(
  function* (place: Place): Effect.fn.Return<void, StorageFailed> {
    const [action, objects] = [`repack ${place.path}`, objectsPath(place.path)]
    // Either copy would bring objects back.
    place.recent.drop(yield* onDisk(action, () => restorePruned(place)))
    yield* onDisk(action, () => place.journal.drain())
    // `git gc` leaves a commit graph, which would name commits that are gone.
    yield* onDiskNow(action, () => {
      for (const name of ["commit-graph", "commit-graphs"])
        rmSync(`${objects}/info/${name}`, { force: true, recursive: true })
    })
    if (!(yield* place.git.isPresent)) return yield* keepOnlyReachable(place)
    yield* runGit(place, ["repack", "-a", "-d", "-n", "--quiet", "--no-write-bitmap-index"])
    yield* runGit(place, ["prune"])
  },
  (work, place) => place.rewriting.withPermit(Effect.ensuring(work, Effect.sync(place.forget))),
)

export const maintain = Effect.fnUntraced(function* (place: Place): Effect.fn.Return<void, StorageFailed> {
  const [action, objects] = [`repack ${place.path}`, objectsPath(place.path)]
  yield* onDiskNow(action, () => removeAbandoned(`${objects}/pack`))
  const isDue = onDiskNow(action, () => isOutOfRoom(objects, place.remembered()) || hasPiledUp(objects))
  // Asked first so as not to wait behind a bitmap for nothing, and again because that may have done the work.
  if (yield* isDue)
    yield* place.repacking.withPermit(Effect.when(repack(place, ["--no-write-bitmap-index"]), isDue))
})

/** Has the repository looked after in the background, once the large ones of written objects may have used up its room. */
export const noteWritten = (place: Place, objects: readonly GitObject[]): Effect.Effect<void> => {
  const largeBytes = objects.reduce(
    (sum, { data }) => sum + (data.length >= largeFromBytes ? data.length : 0),
    0,
  )
  if (largeBytes === 0) return Effect.void
  const remembered = place.remembered()
  remembered.roomBytes = (remembered.roomBytes ?? looseAllowedBytes) - largeBytes
  if (remembered.roomBytes >= 0 || remembered.isMaintaining) return Effect.void
  remembered.isMaintaining = true
  return maintain(place).pipe(
    Effect.catch(({ message }) => {
      // Or every write would try again.
      remembered.roomBytes = retryAfterBytes
      return Effect.logWarning(message)
    }),
    Effect.ensuring(Effect.sync(() => (remembered.isMaintaining = false))),
    place.inBackground,
  )
}

/**
 * With a bitmap, Git neither walks the history for a clone nor looks at each object that it sends. This gives way to
 * any other repack, so peers cannot queue work by cloning.
 */
export const prepareForClones = Effect.fnUntraced(
  function* (place: Place): Effect.fn.Return<void, StorageFailed> {
    const [action, packs] = [`repack ${place.path}`, `${objectsPath(place.path)}/pack`]
    if (!(yield* onDiskNow(action, () => lacksBitmap(packs)))) return
    // Git before 2.36 can pair a new bitmap with a part of the old index.
    yield* onDiskNow(action, () => {
      removeAbandoned(packs)
      for (const name of listIfPresent(packs))
        if (/^multi-pack-index(-|\.d$|$)/.test(name))
          rmSync(`${packs}/${name}`, { force: true, recursive: true })
    })
    yield* repack(place, ["--write-midx", "--write-bitmap-index"])
  },
  (work, place) => place.repacking.withPermitsIfAvailable(1)(work),
  Effect.catch(({ message }) => Effect.logWarning(message)),
  Effect.asVoid,
)
