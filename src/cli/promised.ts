/** For the parts that speak in Promises: the HTTP server and the simulator. */
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import { isSapwoodError, type SapwoodError } from "../core/errors.ts"

export const promised = <A>(work: (signal: AbortSignal) => Promise<A>): Effect.Effect<A, SapwoodError> =>
  Effect.catchDefect(Effect.promise(work), (error) =>
    isSapwoodError(error) ? Effect.fail(error) : Effect.die(error),
  )

export const closing = <A extends { close(): Promise<void> }>(
  open: () => Promise<A>,
): Effect.Effect<A, SapwoodError, Scope.Scope> =>
  Effect.acquireRelease(promised(open), (opened) => Effect.promise(() => opened.close()))
