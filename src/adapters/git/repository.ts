/** A repository that needs no disk and no `git` program. It is the same in memory and in a database. */
import * as Effect from "effect/Effect"
import * as Semaphore from "effect/Semaphore"
import * as Stream from "effect/Stream"
import { concatBytes } from "../../core/bytes.ts"
import { StorageFailed } from "../../core/errors.ts"
import type { GitObject } from "../../core/git/object.ts"
import { objectsOf } from "../../core/git/reachable.ts"
import { type RefValue, resolveRef } from "../../core/git/ref-value.ts"
import { runToEnd } from "../../core/git/steps.ts"
import type { Oid } from "../../core/ids.ts"
import { limits } from "../../core/limits.ts"
import type { SortedView } from "../../core/sorted-map.ts"
import type { GitRepository, GitUser, Quarantine, RefTarget } from "../../ports/git-store.ts"
import {
  checkRefUpdates,
  missingRepository,
  namespaceNames,
  namesUnder,
  nodesAmong,
  packRefused,
  packTooLarge,
} from "../git-rules.ts"
import { objectsIn, packOf } from "./packs.ts"
import { readerOver } from "./reader.ts"
import type { RepositoryData, Walk } from "./repository-data.ts"

type Refs = SortedView<RefValue>

const resolve = (refs: Refs, value: RefValue | undefined) => resolveRef(value, (name) => refs.get(name))

const refsUnder = (refs: Refs, prefix: string): Map<string, Oid> => {
  const found = new Map<string, Oid>()
  for (const [name, value] of refs.entries(prefix)) {
    const oid = resolve(refs, value)
    if (oid !== undefined) found.set(name, oid)
  }
  return found
}

const checkUpdates = (refs: Refs, updates: ReadonlyMap<string, RefTarget>) =>
  Effect.suspend(() => {
    try {
      const has = (name: string) => refs.get(name) !== undefined
      return Effect.succeed(
        runToEnd(checkRefUpdates(updates, { has, under: (prefix) => namesUnder(refs, prefix) })),
      )
    } catch (error) {
      return error instanceof StorageFailed ? Effect.fail(error) : Effect.die(error)
    }
  })

const pastMemory = (heldMaxBytes: number) =>
  packRefused({
    reason: "too-large",
    message: `it unpacks to over ${heldMaxBytes / 2 ** 20} MiB, which is the most that this storage takes in one fetch. A node with a home on disk takes more`,
  })

/** A quarantine is held in memory, so by default it may inflate to no more than one object may on disk. */
export const repositoryOver = (
  data: RepositoryData,
  path: string,
  user: GitUser,
  heldMaxBytes: number = limits.objectSizeMaxBytes,
): GitRepository => {
  const turn = Semaphore.makeUnsafe(1)
  const inTurn = (work: Effect.Effect<void, StorageFailed>) => turn.withPermit(Effect.uninterruptible(work))
  const change = (work: Effect.Effect<void, StorageFailed>) =>
    inTurn(Effect.flatMap(data.exists, (exists) => (exists ? work : missingRepository(path))))

  /** Whatever a ref has named is whole, if it is there. */
  let named: Set<Oid> | undefined
  const namedSoFar = Effect.map(data.refs, (refs) => (named ??= new Set(refsUnder(refs, "refs/").values())))

  const quarantine = (sizeMaxBytes: number): Quarantine => {
    const received = new Map<Oid, GitObject>()
    const walk: Walk = (steps, options) => data.walk(steps, { ...options, ahead: received })
    const reader = readerOver(walk)
    let [receivedBytes, roomBytes] = [0, heldMaxBytes]
    return {
      ...reader,
      receive: Effect.fnUntraced(function* <E>(pack: Stream.Stream<Uint8Array, E>) {
        const chunks: Uint8Array[] = []
        yield* Stream.runForEach(pack, (chunk) => {
          chunks.push(chunk)
          if ((receivedBytes += chunk.length) > sizeMaxBytes) return packTooLarge(sizeMaxBytes)
          return receivedBytes > heldMaxBytes ? pastMemory(heldMaxBytes) : Effect.void
        })
        const objects = yield* walk((bases) => objectsIn(concatBytes(chunks.splice(0)), bases, roomBytes), {
          reads: () => true,
        })
        if (!Array.isArray(objects)) return yield* objects ?? pastMemory(heldMaxBytes)
        for (const object of objects) {
          received.set(object.oid, object)
          roomBytes -= object.data.length
        }
      }),
      isComplete: Effect.fnUntraced(function* (wants, options) {
        if ((yield* reader.info(wants)).includes(undefined)) return false
        const edge = options?.isThorough ? undefined : yield* namedSoFar
        return (yield* walk((source) => objectsOf(source, { wants, haves: [], edge }))) !== undefined
      }),
      accept: inTurn(Effect.suspend(() => Effect.map(data.add(received.values()), () => received.clear()))),
    }
  }

  const setRefs = Effect.fnUntraced(function* (updates: ReadonlyMap<string, RefTarget>) {
    yield* checkUpdates(yield* data.refs, updates)
    yield* data.setRefs(updates)
    for (const target of updates.values()) if (typeof target === "string") named?.add(target)
  })

  const prune = Effect.gen(function* () {
    const wants = [...new Set(refsUnder(yield* data.refs, "refs/").values())]
    const kept = yield* data.walk((source) => objectsOf(source, { wants, haves: [] }))
    if (kept === undefined)
      return yield* new StorageFailed({
        reason: "damaged",
        message: `Objects that the refs of ${path} lead to are missing.`,
      })
    named = undefined
    yield* data.retain(new Set(kept))
  })

  return {
    ...readerOver(data.walk),
    path,
    user: Effect.succeed(user),
    write: (objects) => change(data.add(objects)),
    refs: (prefix) => Effect.map(data.refs, (refs) => refsUnder(refs, prefix)),
    ref: (name) => Effect.map(data.refs, (refs) => resolve(refs, refs.get(name))),
    namespaces: Effect.map(data.refs, (refs) => nodesAmong(namespaceNames(refs))),
    setRefs: (updates) => change(Effect.suspend(() => setRefs(new Map(updates)))),
    syncRefs: inTurn(data.syncRefs),
    pack: (request) => packOf(data.walk, request),
    quarantine: (sizeMaxBytes) => Effect.sync(() => quarantine(sizeMaxBytes)),
    maintain: Effect.void,
    prune: change(prune),
    exists: data.exists,
    create: inTurn(data.add([])),
    remove: inTurn(Effect.map(data.remove, () => void (named = undefined))),
  }
}
