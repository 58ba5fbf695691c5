import * as Effect from "effect/Effect"
import type { ObjectSource } from "../../core/git/commit-walk.ts"
import type { GitObject } from "../../core/git/object.ts"
import type { RefValue } from "../../core/git/ref-value.ts"
import { runToEnd } from "../../core/git/steps.ts"
import type { Oid } from "../../core/ids.ts"
import { SortedMap } from "../../core/sorted-map.ts"
import type { GitRepository, GitUser } from "../../ports/git-store.ts"
import { initialHead, layeredSource } from "../git-rules.ts"
import { repositoryOver } from "../git/repository.ts"
import type { RepositoryData, Walk } from "../git/repository-data.ts"

/** One copy of each object for any number of stores. A store still sees only what it was given. */
export type ObjectPool = Map<Oid, GitObject>

export interface MemoryRepository {
  readonly service: GitRepository
  readonly exists: () => boolean
  readonly read: (oid: Oid) => GitObject | undefined
  readonly crash: () => void
}

export const walkInMemory =
  (source: ObjectSource): Walk =>
  (steps, { ahead } = {}) =>
    Effect.sync(() => runToEnd(steps(ahead ? layeredSource(ahead, source) : source)))

export const makeMemoryRepository = (path: string, user: GitUser, pool?: ObjectPool): MemoryRepository => {
  let exists = false
  let refs = new SortedMap<RefValue>()
  const objects = new Map<Oid, GitObject>()
  const syncedRefs = new Map<string, RefValue | undefined>()

  const data: RepositoryData = {
    walk: walkInMemory(layeredSource(objects)),
    exists: Effect.sync(() => exists),
    refs: Effect.sync(() => refs),
    add: (added) =>
      Effect.sync(() => {
        if (!exists) refs.set("HEAD", initialHead)
        exists = true
        for (const object of added) {
          if (pool?.has(object.oid) === false) pool.set(object.oid, object)
          objects.set(object.oid, pool?.get(object.oid) ?? object)
        }
      }),
    retain: (oids) => Effect.sync(() => objects.forEach((_, oid) => oids.has(oid) || objects.delete(oid))),
    setRefs: (updates) =>
      Effect.sync(() => {
        for (const [name, target] of updates) {
          if (!syncedRefs.has(name)) syncedRefs.set(name, refs.get(name))
          refs.set(name, target ?? undefined)
        }
      }),
    syncRefs: Effect.sync(() => syncedRefs.clear()),
    remove: Effect.sync(() => {
      exists = false
      refs = new SortedMap()
      objects.clear()
      syncedRefs.clear()
    }),
  }

  const crash = () => {
    for (const [name, value] of syncedRefs) refs.set(name, value)
    syncedRefs.clear()
  }
  return {
    service: repositoryOver(data, path, user),
    exists: () => exists,
    read: (oid) => objects.get(oid),
    crash,
  }
}
