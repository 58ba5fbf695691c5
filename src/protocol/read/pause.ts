/** Lets other work in during a pass over a long list. It goes by count, because the engine reads no clock. */
import * as Effect from "effect/Effect"
import type { Steps } from "../../core/git/steps.ts"

const itemsPerTurn = 1024

// Work that follows I/O resumes from one yield in the same turn of the event loop, before any timer.
const wholeTurn = Effect.andThen(Effect.yieldNow, Effect.yieldNow)

/** For after a pass that cannot stop halfway. */
export const pauseAfter = (itemCount: number): Effect.Effect<void> =>
  itemCount > itemsPerTurn ? wholeTurn : Effect.void

/** For a loop that needs no effects, which is far quicker without them. */
export const inSlices = <A>(items: readonly A[], visit: (item: A) => void, start = 0): Effect.Effect<void> =>
  Effect.suspend(() => {
    const end = start + itemsPerTurn
    items.slice(start, end).forEach(visit)
    return end < items.length ? Effect.andThen(Effect.yieldNow, inSlices(items, visit, end)) : Effect.void
  })

/** Gives each step a turn of its own. Work of one step runs without a pause. */
export const inTurns = Effect.fnUntraced(function* <A>(steps: Steps<A>): Effect.fn.Return<A> {
  let step = steps.next()
  if (step.done) return step.value
  for (; !step.done; step = steps.next()) yield* Effect.yieldNow
  return yield* Effect.as(Effect.yieldNow, step.value)
})
