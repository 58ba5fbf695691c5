/**
 * Git repositories in an `abstract-level` database. Nothing of one is read until it is asked for. Memory then holds its
 * refs, and a bounded cache of objects.
 */
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import { BoundedCache } from "../../core/bounded-cache.ts"
import type { SapwoodError } from "../../core/errors.ts"
import type { RefValue } from "../../core/git/ref-value.ts"
import { bareRepoId, type Oid, type RepoId } from "../../core/ids.ts"
import { SortedMap } from "../../core/sorted-map.ts"
import type { GitRepository, GitStore, RefTarget } from "../../ports/git-store.ts"
import { StoreSettings } from "../../ports/storage.ts"
import { initialHead } from "../git-rules.ts"
import { repositoryOver } from "../git/repository.ts"
import type { RepositoryData } from "../git/repository-data.ts"
import {
  type Change,
  clearUnder,
  inDatabase,
  type LevelDatabase,
  readRange,
  under,
  useDatabase,
  writeChanges,
} from "./database.ts"
import { LevelObjects } from "./objects.ts"
import { type PageEntry, sizeInPage } from "./pages.ts"
import { walkInDatabase } from "./walk.ts"

/** A repository exists while it has a key here. Keys that are left of one that does not are cleared when it is made. */
const listPrefix = "g list "
const symbolicPrefix = "ref: "
const cacheSizeBytes = 16 * 1024 * 1024
// What JavaScript spends on an entry besides its data.
const entryOverheadBytes = 256

const formatRef = (target: RefTarget): string | undefined =>
  typeof target === "string" ? target : target ? symbolicPrefix + target.symbolic : undefined

const parseRef = (text: string): RefValue =>
  text.startsWith(symbolicPrefix) ? { symbolic: text.slice(symbolicPrefix.length) } : (text as Oid)

interface Shared {
  readonly database: LevelDatabase
  readonly stored: Set<RepoId>
  readonly cache: BoundedCache<string, PageEntry>
}

const dataOf = ({ database, stored, cache }: Shared, repo: RepoId): RepositoryData => {
  const prefix = `g ${repo} `
  const refPrefix = `${prefix}r `
  const change = (work: () => Promise<void>) => inDatabase(`write to ${repo}`, work)
  let objects = new LevelObjects(database, prefix, cache)
  let loadedRefs: Promise<SortedMap<RefValue>> | undefined

  const readRefs = async () => {
    const refs = new SortedMap<RefValue>()
    for (const [key, text] of await readRange(database, under(refPrefix)))
      refs.set(key.slice(refPrefix.length), parseRef(text))
    return refs
  }
  const refs = () =>
    (loadedRefs ??= readRefs().catch((error: unknown) => {
      loadedRefs = undefined
      throw error
    }))

  return {
    walk: (steps, options) =>
      Effect.suspend(() => walkInDatabase(stored.has(repo) ? objects : undefined, steps, options)),
    exists: Effect.sync(() => stored.has(repo)),
    refs: Effect.suspend(() =>
      stored.has(repo) ? inDatabase(`read ${repo}`, refs) : Effect.succeed(new SortedMap()),
    ),
    add: (added) =>
      change(async () => {
        if (stored.has(repo)) return objects.add([...added], [])
        await clearUnder(database, prefix)
        await objects.add(
          [...added],
          [
            [`${refPrefix}HEAD`, formatRef(initialHead)],
            [listPrefix + repo, ""],
          ],
        )
        stored.add(repo)
      }),
    retain: (oids) =>
      change(() => objects.retain(oids).finally(() => (objects = new LevelObjects(database, prefix, cache)))),
    setRefs: (updates) =>
      change(async () => {
        const loaded = await refs()
        const changes = Array.from(updates, ([name, target]): Change => [refPrefix + name, formatRef(target)])
        await writeChanges(database, changes, false)
        for (const [name, target] of updates) loaded.set(name, target ?? undefined)
      }),
    syncRefs: change(() => writeChanges(database, [], true)),
    remove: change(async () => {
      await writeChanges(database, [[listPrefix + repo, undefined]], true)
      stored.delete(repo)
      ;[objects, loadedRefs] = [new LevelObjects(database, prefix, cache), undefined]
      await clearUnder(database, prefix)
    }),
  }
}

/** `fetchSizeMaxBytes` is what one fetch may hold in memory. */
export const boundedLevelGit = (
  database: LevelDatabase,
  fetchSizeMaxBytes: number | undefined,
): Effect.Effect<GitStore["Service"], SapwoodError, Scope.Scope> =>
  Effect.gen(function* () {
    yield* useDatabase(database, "git")
    const { user, workingCopy } = yield* StoreSettings
    const listed = yield* inDatabase("list the repositories", () => readRange(database, under(listPrefix)))
    const stored = new Set(listed.map(([key]) => key.slice(listPrefix.length) as RepoId))
    const cache = new BoundedCache<string, PageEntry>(
      cacheSizeBytes,
      (entry) => entryOverheadBytes + sizeInPage(entry),
    )
    const handles = new Map<RepoId, GitRepository>()
    return {
      list: Effect.sync(() => [...stored].sort()),
      repository: (repo) => {
        const handle =
          handles.get(repo) ??
          repositoryOver(
            dataOf({ database, stored, cache }, repo),
            `level:${bareRepoId(repo)}`,
            user,
            fetchSizeMaxBytes,
          )
        handles.set(repo, handle)
        return handle
      },
      workingCopy,
    }
  })

/** A Git store in a database, which may hold an event log too. */
export const levelGit = (
  database: LevelDatabase,
): Effect.Effect<GitStore["Service"], SapwoodError, Scope.Scope> => boundedLevelGit(database, undefined)
