/** Hands over the objects that moved refs lead to, each whole and with its signatures checked. */
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import type { FetchFailed, StorageFailed } from "../../core/errors.ts"
import type { Prior } from "./prior.ts"
import type { Source } from "./read-signed-refs.ts"
import { type LoadedObject, type MovedRefs, startWalking } from "./walk-objects.ts"

/** Objects in portions, so that few are in memory at once and their signatures are checked while others are used. */
export interface ObjectFeed {
  /** The first portion, which holds every object of the identity's type. */
  readonly objects: readonly LoadedObject[]
  /** The next portion, which is empty at the end. */
  readonly more?: Effect.Effect<readonly LoadedObject[], StorageFailed | FetchFailed>
}

// So many operations are read past a portion before it is handed over, to give the other thread work meanwhile.
const readAheadCount = 1536

/** `prior` must stay as it is until the feed has ended. */
export const feedObjects = Effect.fnUntraced(function* (
  source: Source,
  prior: Prior,
  moves: readonly MovedRefs[],
): Effect.fn.Return<Required<ObjectFeed>, StorageFailed | FetchFailed, Scope.Scope> {
  const { checks, isOver, step } = yield* startWalking(source, prior, moves)
  const portions: { readonly objects: LoadedObject[]; readonly checkCount: number }[] = []
  const aheadCount = () => checks.addedCount() - (portions[0]?.checkCount ?? Infinity)
  const more = Effect.gen(function* () {
    while (!isOver() && aheadCount() < readAheadCount) {
      const objects = yield* step
      if (objects.length > 0) portions.push({ objects, checkCount: checks.addedCount() })
    }
    const { objects = [], checkCount = 0 } = portions.shift() ?? {}
    return yield* Effect.as(checks.settle(checkCount), objects)
  })
  return { objects: yield* more, more }
})

/** All at once. */
export const loadObjects = Effect.fnUntraced(function* (
  source: Source,
  prior: Prior,
  moves: readonly MovedRefs[],
): Effect.fn.Return<LoadedObject[], StorageFailed | FetchFailed, Scope.Scope> {
  const { objects, more } = yield* feedObjects(source, prior, moves)
  const portions = [objects]
  while (portions.at(-1)?.length) portions.push(yield* more)
  return portions.flat()
}, Effect.scoped)
