import { mkdirSync, readdirSync } from "node:fs"
import { join, resolve } from "node:path"
import * as Effect from "effect/Effect"
import * as FiberSet from "effect/FiberSet"
import type * as Scope from "effect/Scope"
import * as Semaphore from "effect/Semaphore"
import { claim } from "../../adapters/claim.ts"
import type { GitUnavailable, SapwoodError, StorageFailed } from "../../core/errors.ts"
import { bareRepoId, parseRepoId, type RepoId } from "../../core/ids.ts"
import { memoize } from "../../core/memo.ts"
import { onDisk, onDiskNow } from "../files.ts"
import { clearKeptLocks } from "./kept-locks.ts"
import { findGit } from "./git-program.ts"
import type { GitStore, GitUser } from "../../ports/git-store.ts"
import { StoreSettings } from "../../ports/storage.ts"
import { type InTurn, takingTurns } from "../pacing.ts"
import { BoundedCache } from "../../core/bounded-cache.ts"
import { objectsPath } from "./layout.ts"
import { ObjectDirectory } from "./object-directory.ts"
import { ObjectJournal, replayJournals } from "./object-journal.ts"
import { makePackCaches } from "./pack-file.ts"
import { PackedRefs } from "./packed-refs.ts"
import type { Place, Remembered } from "./place.ts"
import { RecentObjects } from "./recent-objects.ts"
import { makeDiskRepository } from "./repository.ts"
import { Scratch } from "./scratch.ts"
import { watchRef } from "./watch-ref.ts"
import { openWorkingCopy } from "./working-copy.ts"

export interface DiskGitOptions {
  /** The home's `storage` directory. */
  readonly storage: string
  /** Written into the configuration of new repositories. */
  readonly user: GitUser
  /** The path of the `git` program. By default it is sought on `PATH`. */
  readonly git?: string
}

const repositoriesRememberedMax = 128

/** Keeps an entry only for a repository whose refs are in use or not yet synced. */
const refTurns = (): ((path: string) => Place["withRefs"]) => {
  const busy = new Map<string, { inTurn: InTurn; unsynced: Set<string>; callers: number }>()
  return (path) => (work) => {
    const refs = busy.get(path) ?? { inTurn: takingTurns(), unsynced: new Set<string>(), callers: 0 }
    busy.set(path, refs)
    refs.callers++
    return refs
      .inTurn(() => work(refs.unsynced))
      .finally(() => {
        if (--refs.callers === 0 && refs.unsynced.size === 0) busy.delete(path)
      })
  }
}

const listRepositories = (storage: string): RepoId[] =>
  readdirSync(storage, { withFileTypes: true })
    .filter((entry) => !entry.isFile())
    .flatMap(({ name }) => (parseRepoId(name) === `rad:${name}` ? [`rad:${name}` as RepoId] : []))
    .sort()

/** The caller must own the home already: opening clears away all unfinished work in it. */
export const openDiskGitStore = Effect.fnUntraced(function* (
  options: DiskGitOptions,
): Effect.fn.Return<GitStore["Service"], GitUnavailable | StorageFailed, Scope.Scope> {
  const git = yield* findGit(options.git)
  const storage = resolve(options.storage)
  yield* onDiskNow(`create ${storage}`, () => mkdirSync(storage, { recursive: true }))
  const scratch = new Scratch(storage)
  yield* Effect.ignore(onDiskNow(`unlock refs in ${storage}`, () => clearKeptLocks(storage, scratch)))
  const clearScratch = Effect.promise(() => scratch.clear())
  yield* Effect.acquireRelease(clearScratch, () => clearScratch)
  yield* onDisk(`finish the last writes to ${storage}`, () => replayJournals(storage, scratch))
  const journal = new ObjectJournal(storage, scratch)
  yield* Effect.addFinalizer(() => Effect.promise(() => journal.close()))

  const packCaches = makePackCaches()
  const recent = new RecentObjects()
  const inUse = new BoundedCache<string, Remembered>(repositoriesRememberedMax, () => 1)
  const turnsOf = refTurns()
  const repacking = Semaphore.makeUnsafe(1)
  const background = yield* FiberSet.make()
  const placeOf = (path: string): Place => ({
    path,
    git,
    user: options.user,
    scratch,
    journal,
    recent,
    packCaches,
    repacking,
    rewriting: Semaphore.makeUnsafe(1),
    inBackground: (work) => Effect.asVoid(FiberSet.run(background, work)),
    remembered: () =>
      inUse.get(path) ??
      inUse.set(path, {
        objects: new ObjectDirectory(objectsPath(path), packCaches),
        packed: new PackedRefs(path),
      }),
    forget: () => inUse.delete(path),
    withRefs: turnsOf(path),
  })

  const list = onDiskNow(`list ${storage}`, () => listRepositories(storage))
  return {
    list,
    watchRef: (name) => watchRef(storage, list, name),
    repository: memoize(repositoriesRememberedMax, (repo: RepoId) =>
      makeDiskRepository(placeOf(join(storage, bareRepoId(repo)))),
    ),
    workingCopy: (path, repo) => openWorkingCopy(git, path, repo && join(storage, bareRepoId(repo))),
  }
})

const folders = {}

/** Bare repositories in a folder, laid out as in a home. The caller must keep other processes out of it. */
export const diskGit = (folder: string): Effect.Effect<GitStore["Service"], SapwoodError, Scope.Scope> =>
  Effect.gen(function* () {
    const { user, git } = yield* StoreSettings
    yield* claim(folders, resolve(folder))
    return yield* openDiskGitStore({ storage: folder, user, git })
  })
