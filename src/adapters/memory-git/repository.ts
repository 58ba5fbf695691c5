import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import { concatBytes } from "../../core/bytes.ts"
import { StorageFailed } from "../../core/errors.ts"
import { BadGitData } from "../../core/git/bad-data.ts"
import type { GitObject } from "../../core/git/object.ts"
import { objectsOf } from "../../core/git/reachable.ts"
import { type RefValue, resolveRef } from "../../core/git/ref-value.ts"
import { runToEnd, type Steps } from "../../core/git/steps.ts"
import type { Oid } from "../../core/ids.ts"
import { SortedMap } from "../../core/sorted-map.ts"
import type { GitRepository, GitUser, Quarantine } from "../../ports/git-store.ts"
import {
  checkRefUpdates,
  initialHead,
  layeredSource,
  missingRepository,
  namespaceNames,
  namesUnder,
  nodesAmong,
  objectReader,
  packRefused,
  packTooLarge,
} from "../git-rules.ts"
import { objectsIn, packOf } from "./packs.ts"

/** One copy of each object for any number of stores. A store still sees only what it was given. */
export type ObjectPool = Map<Oid, GitObject>

export interface MemoryRepository {
  readonly service: GitRepository
  readonly exists: () => boolean
  readonly read: (oid: Oid) => GitObject | undefined
  readonly crash: () => void
}

/** Runs code that throws errors of one class. Anything else is a defect. */
const catching = <A, E>(expected: abstract new (...parts: never) => E, work: () => A): Effect.Effect<A, E> =>
  Effect.suspend(() => {
    try {
      return Effect.succeed(work())
    } catch (error) {
      return error instanceof expected ? Effect.fail(error) : Effect.die(error)
    }
  })

const run = <A>(steps: () => Steps<A>): Effect.Effect<A> => Effect.sync(() => runToEnd(steps()))

export const makeMemoryRepository = (path: string, user: GitUser, pool?: ObjectPool): MemoryRepository => {
  let exists = false
  let refs = new SortedMap<RefValue>()
  const objects = new Map<Oid, GitObject>()
  const syncedRefs = new Map<string, RefValue | undefined>()
  // Whatever a ref has named is whole.
  const whole = new Set<Oid>()
  const source = layeredSource(objects)
  const resolve = (value: RefValue | undefined) => resolveRef(value, (name) => refs.get(name))

  const create = () => {
    if (!exists) refs.set("HEAD", initialHead)
    exists = true
  }
  const store = (added: Iterable<GitObject>) => {
    for (const object of added) {
      if (pool?.has(object.oid) === false) pool.set(object.oid, object)
      objects.set(object.oid, pool?.get(object.oid) ?? object)
    }
  }
  const change = (work: () => void) =>
    catching(StorageFailed, () => {
      if (!exists) throw missingRepository(path)
      work()
    })

  const quarantine = (sizeMaxBytes: number): Quarantine => {
    const received = new Map<Oid, GitObject>()
    const together = layeredSource(received, source)
    let receivedBytes = 0
    return {
      receive: (pack) =>
        Effect.suspend(() => {
          const chunks: Uint8Array[] = []
          const collected = Stream.runForEach(pack, (chunk) => {
            chunks.push(chunk)
            return (receivedBytes += chunk.length) > sizeMaxBytes ? packTooLarge(sizeMaxBytes) : Effect.void
          })
          const held = catching(BadGitData, () => {
            for (const object of objectsIn(concatBytes(chunks), together))
              received.set(object.oid, pool?.get(object.oid) ?? object)
          })
          return Effect.andThen(collected, Effect.mapError(held, packRefused))
        }),
      isComplete: (wants, options) =>
        Effect.sync(
          () =>
            runToEnd(
              objectsOf(together, { wants, haves: [], edge: options?.isThorough ? undefined : whole }),
            ) !== undefined,
        ),
      accept: Effect.sync(() => {
        create()
        store(received.values())
        received.clear()
      }),
      ...objectReader(together, run),
    }
  }

  const service: GitRepository = {
    ...objectReader(source, run),
    path,
    user: Effect.succeed(user),
    write: (added) => change(() => store(added)),
    refs: (prefix) =>
      Effect.sync(() => {
        const found = new Map<string, Oid>()
        for (const [name, value] of refs.entries(prefix)) {
          const oid = resolve(value)
          if (oid !== undefined) found.set(name, oid)
        }
        return found
      }),
    ref: (name) => Effect.sync(() => resolve(refs.get(name))),
    namespaces: Effect.sync(() => nodesAmong(namespaceNames(refs))),
    setRefs: (list) =>
      change(() => {
        const updates = new Map(list)
        const has = (name: string) => refs.get(name) !== undefined
        runToEnd(checkRefUpdates(updates, { has, under: (prefix) => namesUnder(refs, prefix) }))
        for (const [name, target] of updates) {
          if (!syncedRefs.has(name)) syncedRefs.set(name, refs.get(name))
          if (typeof target === "string" && objects.has(target)) whole.add(target)
          refs.set(name, target ?? undefined)
        }
      }),
    syncRefs: Effect.sync(() => syncedRefs.clear()),
    pack: (request) => packOf(source, request),
    quarantine: (sizeMaxBytes) => Effect.sync(() => quarantine(sizeMaxBytes)),
    maintain: Effect.void,
    exists: Effect.sync(() => exists),
    create: Effect.sync(create),
    remove: Effect.sync(() => {
      exists = false
      refs = new SortedMap()
      for (const held of [objects, syncedRefs, whole]) held.clear()
    }),
  }

  const crash = () => {
    for (const [name, value] of syncedRefs) refs.set(name, value)
    syncedRefs.clear()
  }
  return { service, exists: () => exists, read: (oid) => objects.get(oid), crash }
}
