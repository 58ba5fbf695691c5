/** The API is declared once and comes in two styles: Promises for everyone, Effects for Effect users. */
import type * as Effect from "effect/Effect"
import type * as Stream from "effect/Stream"
import type { SapwoodError } from "../core/errors.ts"

export type Style = "promise" | "effect"

export type Call<S extends Style, A> = { promise: Promise<A>; effect: Effect.Effect<A, SapwoodError> }[S]

export type Feed<S extends Style, A> = {
  promise: AsyncIterable<A>
  effect: Stream.Stream<A, SapwoodError>
}[S]

export interface Abortable {
  /** Ends the call with `Aborted`. Effect users interrupt the fiber instead. */
  readonly signal?: AbortSignal
}

/** A call with options at its end. The form without them lets it be a callback, as in `ids.map(repo.issues.delete)`. */
export interface WithOptions<Given extends unknown[], Options, Result> {
  (...parameters: Given): Result
  (...parameters: [...Given, options?: Options]): Result
}
