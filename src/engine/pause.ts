/** Lets other work in during a pass over a long list. It goes by count, because the engine reads no clock. */
import * as Effect from "effect/Effect"

const itemsPerTurn = 1024

/** For after a pass that cannot stop halfway. */
export const pauseAfter = (itemCount: number): Effect.Effect<void> =>
  itemCount > itemsPerTurn ? Effect.yieldNow : Effect.void

/** For each round of a loop. */
export const pauseAt = (index: number): Effect.Effect<void> =>
  (index + 1) % itemsPerTurn === 0 ? Effect.yieldNow : Effect.void
