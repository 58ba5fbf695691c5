/** A home's part in the operator's calls: its sizes, and its backups. */
import { existsSync, mkdirSync, rmSync } from "node:fs"
import { rm, statfs, writeFile } from "node:fs/promises"
import { join, resolve } from "node:path"
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import type { SapwoodError } from "../../core/errors.ts"
import { bareRepoId, type RepoId } from "../../core/ids.ts"
import type { BackupDraft, Home } from "../../engine/hosting/home.ts"
import { copyRepository } from "../backup/copy-repository.ts"
import { beginNewHome, restoredMarkOf } from "../backup/new-home.ts"
import { copyIfPresent, diskBytesUnder, syncTree } from "../backup/trees.ts"
import { onDisk, onDiskNow, syncPaths } from "../files.ts"
import type { LevelEventLog } from "../level/event-log.ts"
import { databasePath } from "../level/open-database.ts"
import type { HomePaths } from "./home.ts"

const probeSizeBytes = 4096

const repositoryIn = ({ storage }: HomePaths, repo: RepoId): string => join(storage, bareRepoId(repo))

const beginBackup = Effect.fnUntraced(function* (
  paths: HomePaths,
  log: LevelEventLog,
  path: string,
): Effect.fn.Return<BackupDraft, SapwoodError, Scope.Scope> {
  const { draft, complete } = yield* beginNewHome(path, paths)
  yield* onDiskNow(`write to ${path}`, () => mkdirSync(draft.storage))
  yield* copyIfPresent(paths.config, draft.config)
  return {
    copyLog: Effect.andThen(log.copyTo(draft.sapwood), syncTree(draft.root)),
    copyRepository: (repo, whileStill) =>
      copyRepository(repositoryIn(paths, repo), repositoryIn(draft, repo), whileStill),
    complete: onDisk(`write to ${path}`, () => syncPaths([draft.storage])).pipe(
      Effect.andThen(complete),
      Effect.andThen(diskBytesUnder(path)),
      Effect.map((sizeBytes) => ({ path: resolve(path), sizeBytes })),
    ),
  }
})

/** The log and the repositories may be on two disks. */
const probe = ({ sapwood, storage }: HomePaths) =>
  Effect.forEach(
    [sapwood, storage],
    (folder) =>
      onDisk(`write to ${folder}`, () => {
        const path = join(folder, ".sapwood-probe")
        return writeFile(path, Buffer.alloc(probeSizeBytes)).finally(() => rm(path, { force: true }))
      }),
    { discard: true },
  )

export const hostedHome = (paths: HomePaths, log: LevelEventLog): Home => {
  const mark = restoredMarkOf(paths)
  let isRestored = existsSync(mark)
  return {
    repositoryBytes: (repo) => diskBytesUnder(repositoryIn(paths, repo)),
    logBytes: diskBytesUnder(databasePath(paths.sapwood)),
    freeBytes: onDisk(`read ${paths.storage}`, () =>
      statfs(paths.storage).then(({ bavail, bsize }) => bavail * bsize),
    ),
    probe: probe(paths),
    beginBackup: (path) => beginBackup(paths, log, path),
    isRestored: () => isRestored,
    clearRestored: onDisk(`remove ${mark}`, async () => {
      rmSync(mark, { force: true })
      await syncPaths([paths.sapwood])
      isRestored = false
    }),
  }
}
