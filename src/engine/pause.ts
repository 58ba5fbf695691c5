/** Lets other work in during a pass over a long list. It goes by count, because the engine reads no clock. */
import * as Effect from "effect/Effect"
import type { Steps } from "../core/git/steps.ts"

const itemsPerTurn = 1024

// Work that follows I/O resumes from one yield in the same turn of the event loop, before any timer.
const wholeTurn = Effect.andThen(Effect.yieldNow, Effect.yieldNow)

/** For after a pass that cannot stop halfway. */
export const pauseAfter = (itemCount: number): Effect.Effect<void> =>
  itemCount > itemsPerTurn ? wholeTurn : Effect.void

/** For each round of a loop. */
export const pauseAt = (index: number): Effect.Effect<void> =>
  (index + 1) % itemsPerTurn === 0 ? Effect.yieldNow : Effect.void

/** Gives each step a turn of its own. Work of one step runs without a pause. */
export const inTurns = Effect.fnUntraced(function* <A>(steps: Steps<A>): Effect.fn.Return<A> {
  let step = steps.next()
  if (step.done) return step.value
  for (; !step.done; step = steps.next()) yield* Effect.yieldNow
  return yield* Effect.as(Effect.yieldNow, step.value)
})
