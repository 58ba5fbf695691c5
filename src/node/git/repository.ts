import { renameSync } from "node:fs"
import { dirname } from "node:path"
import * as Effect from "effect/Effect"
import type { ObjectSource } from "../../core/git/commit-walk.ts"
import { limits } from "../../core/limits.ts"
import { ifPresent, onDisk, onDiskNow, syncPaths } from "../files.ts"
import type { GitRepository } from "../../ports/git-store.ts"
import { missingRepository, objectReader } from "../../adapters/git-rules.ts"
import { readPaced } from "../pacing.ts"
import { bulkRead } from "./bulk-read.ts"
import { keepLocks } from "./kept-locks.ts"
import {
  completeLayout,
  isRepositoryOfThatName,
  layOutRepository,
  publishRepository,
  readConfiguredUser,
  repositoryExists,
} from "./layout.ts"
import { maintain, noteWritten, prune } from "./maintain.ts"
import type { Place } from "./place.ts"
import { openQuarantine } from "./quarantine.ts"
import { readNamespaces, readRef, readRefs, type RefFiles, syncRefs, updateRefs } from "./refs.ts"
import { discard } from "./scratch.ts"
import { sendPack } from "./send-pack.ts"
import { restorePruned, writeObjects } from "./write-objects.ts"

export const makeDiskRepository = (place: Place): GitRepository => {
  const { path, scratch, remembered, withRefs } = place
  const source: ObjectSource = {
    read: (oid, sizeMaxBytes) => remembered().objects.read(oid, sizeMaxBytes),
    info: (oid) => remembered().objects.info(oid),
  }
  const refFiles = (): RefFiles => ({ path, packed: remembered().packed })
  const read = <A>(work: () => Promise<A>) => onDisk(`read ${path}`, work)
  const change = (work: () => Promise<void>) => Effect.uninterruptible(onDisk(`write to ${path}`, work))
  const checkExists = () => {
    if (!repositoryExists(path)) throw missingRepository(path)
  }

  const reader = objectReader(source, (steps) => readPaced(path, steps))

  return {
    ...reader,
    bulkRead: bulkRead(place.git, () => ({ repository: path }), reader.read),
    path,
    user: onDiskNow(`read ${path}`, () => ({ ...place.user, ...readConfiguredUser(path) })),
    write: (objects) =>
      change(async () => {
        checkExists()
        await writeObjects(place, objects)
      }).pipe(Effect.andThen(() => noteWritten(place, objects))),
    refs: (prefix) => read(() => withRefs(() => readRefs(refFiles(), prefix))),
    ref: (name) => read(() => withRefs(() => readRef(refFiles(), name))),
    namespaces: read(() => withRefs(() => readNamespaces(refFiles()))),
    setRefs: (list) =>
      change(() => {
        const updates = new Map(list)
        return withRefs(async (unsynced) => {
          checkExists()
          await updateRefs(scratch, refFiles(), updates, unsynced)
          const kept = remembered()
          if (kept.named && kept.named.size > limits.namespaceRefsMax) kept.named = undefined
          for (const target of updates.values()) if (typeof target === "string") kept.named?.add(target)
        })
      }),
    syncRefs: change(async () => {
      place.recent.drop(await restorePruned(place))
      await withRefs((unsynced) => syncRefs(refFiles(), unsynced))
    }),
    lockRefs: (names) => Effect.andThen(onDiskNow(`read ${path}`, checkExists), keepLocks(place, names)),
    pack: (request) => sendPack(place, source, request),
    quarantine: (sizeMaxBytes) => openQuarantine(place, sizeMaxBytes),
    maintain: maintain(place),
    prune: prune(place),
    exists: onDiskNow(`read ${path}`, () => isRepositoryOfThatName(path)),
    create: change(async () => {
      if (repositoryExists(path)) return completeLayout(path, place.user)
      const draft = scratch.path()
      try {
        layOutRepository(draft, place.user)
        await publishRepository(draft, path, place.user)
      } finally {
        await discard(draft)
      }
    }),
    remove: change(() =>
      withRefs(async (unsynced) => {
        const doomed = scratch.path()
        ifPresent(() => renameSync(path, doomed))
        place.forget()
        place.recent.drop(place.recent.of(path))
        unsynced.clear()
        await syncPaths([dirname(path)])
        await Promise.all([discard(doomed), place.journal.drain()])
      }),
    ).pipe(place.rewriting.withPermits(1)),
  }
}
