/**
 * A write that brings commits reads them before it joins the queue, and no two take equally long. Those that began in
 * one turn of the event loop wait for each other, and for no others, so that they still reach the queue as one batch.
 */
import * as Effect from "effect/Effect"
import * as Latch from "effect/Latch"

export type Together = <A, E, R>(preparation: Effect.Effect<A, E, R>) => Effect.Effect<A, E, R>

interface Cohort {
  preparing: number
  readonly ready: Latch.Latch
}

export const makeCohorts = (): Together => {
  let forming: Cohort | undefined
  const close = (cohort: Cohort) => Effect.sync(() => forming === cohort && (forming = undefined))
  const join = Effect.sync(() => {
    forming ??= { preparing: 0, ready: Latch.makeUnsafe(false) }
    forming.preparing++
    return forming
  })
  const leave = (cohort: Cohort) =>
    Effect.suspend(() =>
      --cohort.preparing > 0 ? Effect.void : Effect.andThen(close(cohort), cohort.ready.open),
    )

  return (preparation) =>
    Effect.acquireUseRelease(
      join,
      (cohort) =>
        Effect.yieldNow.pipe(
          Effect.andThen(close(cohort)),
          Effect.andThen(preparation),
          Effect.map((prepared) => Effect.as(cohort.ready.await, prepared)),
        ),
      leave,
    ).pipe(Effect.flatten)
}
