/** Ties every call to the node's life: closing lets short calls finish, cuts long ones off, and refuses new ones. */
import * as Deferred from "effect/Deferred"
import * as Effect from "effect/Effect"
import * as Latch from "effect/Latch"
import type * as Scope from "effect/Scope"
import * as Stream from "effect/Stream"
import { declarationOf } from "../../api/call-table.ts"
import { type AnyCall, mapCalls } from "../../api/handle.ts"
import { givingCopies } from "../../api/result-copies.ts"
import { NodeClosed } from "../../core/errors.ts"

const nodeClosed = (): NodeClosed => new NodeClosed({ message: "The node is closed." })

export const boundToScope = Effect.fnUntraced(function* <A extends object>(
  api: A,
  around: <B, E>(call: Effect.Effect<B, E>) => Effect.Effect<B, unknown>,
): Effect.fn.Return<A, never, Scope.Scope> {
  // Calls run with the node's clock, random source and loggers, whoever makes them.
  const services = yield* Effect.context()
  const closing = Deferred.makeUnsafe<void>()
  const idle = Latch.makeUnsafe(true)
  let running = 0
  yield* Effect.addFinalizer(() => Effect.andThen(Deferred.succeed(closing, undefined), idle.await))

  const cutOff = Effect.andThen(Deferred.await(closing), nodeClosed)
  const leave = Effect.suspend(() => (--running === 0 ? Effect.asVoid(idle.open) : Effect.void))
  const enter = Effect.suspend(() => {
    if (Deferred.isDoneUnsafe(closing)) return Effect.fail(nodeClosed())
    running++
    return Effect.asVoid(idle.close)
  })

  const guard =
    (call: AnyCall, path: string): AnyCall =>
    (...parameters) => {
      const result = call(...parameters)
      if (Stream.isStream(result)) {
        const ending = declarationOf(path).isFinite ? cutOff : Deferred.await(closing)
        const feed = Stream.interruptWhen(result as Stream.Stream<unknown, unknown>, ending)
        return Stream.provideContext(
          Stream.suspend(() => (Deferred.isDoneUnsafe(closing) ? Stream.fail(nodeClosed()) : feed)),
          services,
        )
      }
      if (!Effect.isEffect(result)) return result
      const work = Effect.provideContext(around(result as Effect.Effect<unknown, unknown>), services)
      return Effect.acquireUseRelease(
        enter,
        () => (declarationOf(path).kind === "long" ? Effect.raceFirst(work, cutOff) : work),
        () => leave,
      )
    }
  return mapCalls(api, (call, path) => guard(givingCopies(call), path)) as A
})
