/** Hands over the objects that moved refs lead to, with their signatures checked. */
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import { type Entry, isOperation } from "../../core/cob/operation.ts"
import type { FetchFailed, StorageFailed } from "../../core/errors.ts"
import { limits } from "../../core/limits.ts"
import type { ObjectReader } from "../../ports/git-store.ts"
import { HeldText } from "./held-text.ts"
import { portionsOf } from "./portions.ts"
import type { Prior } from "./prior.ts"
import { restoreActions } from "./read-entries.ts"
import type { Source } from "./read-signed-refs.ts"
import { type LoadedObject, type MovedRefs, startWalking } from "./walk-objects.ts"

/**
 * Objects in portions, so that few are in memory at once and their signatures are checked while others are used.
 * One that is larger than a portion comes in parts, ancestors first.
 */
export interface ObjectFeed {
  /** The first portion, which holds every object of the identity's type, whole. */
  readonly objects: readonly LoadedObject[]
  /** The next portion, which is empty at the end. */
  readonly more?: Effect.Effect<readonly LoadedObject[], StorageFailed | FetchFailed>
}

export interface FeedLimits {
  /** The actions of all the new operations. */
  readonly textSizeMaxBytes?: number
  readonly portionSizeMaxBytes?: number
}

// So many operations are read past a portion before it is handed over, to give the other thread work meanwhile.
const readAheadCount = 1536
const portionsHeldMax = 4
// About what an operation takes in an event and in the views, beside its actions.
const entryOverheadBytes = 1024

/** Frees the room that these objects took, and gives them with all their actions. */
const handOver = Effect.fnUntraced(function* (
  read: ObjectReader["read"],
  text: HeldText,
  objects: LoadedObject[],
): Effect.fn.Return<LoadedObject[], StorageFailed> {
  const entries = objects.flatMap((object) => object.entries)
  for (const entry of entries) text.release(entry)
  const bare = entries.filter((entry) => text.isDropped(entry)).filter(isOperation)
  if (bare.length === 0) return objects
  const restored = yield* restoreActions(read, bare)
  return objects.map((object) => ({
    ...object,
    entries: object.entries.map((entry) => restored.get(entry) ?? entry),
  }))
})

/** `prior` must stay as it is until the feed has ended. */
export const feedObjects = Effect.fnUntraced(function* (
  source: Source,
  prior: Prior,
  moves: readonly MovedRefs[],
  { textSizeMaxBytes = Infinity, portionSizeMaxBytes = limits.intakePortionSizeMaxBytes }: FeedLimits = {},
): Effect.fn.Return<Required<ObjectFeed>, StorageFailed | FetchFailed, Scope.Scope> {
  const text = new HeldText(portionsHeldMax * portionSizeMaxBytes, textSizeMaxBytes)
  const measure = {
    sizeOf: (entry: Entry) => entryOverheadBytes + text.lengthOf(entry),
    sizeMax: portionSizeMaxBytes,
  }
  const { read, checks, isOver, step } = yield* startWalking(source, prior, moves, text)
  const portions: { readonly objects: LoadedObject[]; readonly checkCount: number }[] = []
  const aheadCount = () => checks.addedCount() - (portions[0]?.checkCount ?? Infinity)
  const isFarAhead = () => portions.length > 0 && (text.isHalfFull || aheadCount() >= readAheadCount)
  const more = Effect.gen(function* () {
    while (!isOver() && !isFarAhead()) {
      for (const objects of portionsOf(yield* step, measure))
        portions.push({ objects, checkCount: checks.addedCount() })
    }
    const { objects = [], checkCount = 0 } = portions.shift() ?? {}
    yield* checks.settle(checkCount)
    return yield* handOver(read, text, objects)
  })
  return { objects: yield* more, more }
})

/** All at once, and each whole. */
export const loadObjects = Effect.fnUntraced(function* (
  source: Source,
  prior: Prior,
  moves: readonly MovedRefs[],
): Effect.fn.Return<LoadedObject[], StorageFailed | FetchFailed, Scope.Scope> {
  const { objects, more } = yield* feedObjects(source, prior, moves, {
    textSizeMaxBytes: limits.intakeSizeMaxBytes,
    portionSizeMaxBytes: Infinity,
  })
  const portions = [objects]
  while (portions.at(-1)?.length) portions.push(yield* more)
  return portions.flat()
}, Effect.scoped)
