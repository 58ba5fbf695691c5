import * as Effect from "effect/Effect"
import * as Option from "effect/Option"
import * as Pull from "effect/Pull"
import * as Scope from "effect/Scope"
import * as Exit from "effect/Exit"
import * as Stream from "effect/Stream"
import { mapCalls } from "../../src/api/handle.ts"
import { acknowledge } from "../checks/writes.ts"
import type { Machine } from "./machine.ts"
import type { World } from "./world.ts"

async function* iterate(
  call: (effect: Effect.Effect<unknown, unknown>) => Promise<unknown>,
  feed: Stream.Stream<unknown, unknown>,
) {
  const scope = Scope.makeUnsafe()
  try {
    const pull = (await call(Scope.provide(Stream.toPull(feed), scope))) as Pull.Pull<unknown[], unknown>
    const next = Pull.catchDone(Effect.asSome(pull), () => Effect.succeedNone)
    for (;;) {
      const items = (await call(next)) as Option.Option<unknown[]>
      if (Option.isNone(items)) return
      yield* items.value
    }
  } finally {
    await call(Scope.close(scope, Exit.void)).catch(() => {})
  }
}

/** A handle in the Promise style, whose calls run under virtual time. It is good for one life of the node. */
export const promised = (world: World, machine: Machine, handle: object): unknown => {
  const { life } = machine
  const call = (effect: Effect.Effect<unknown, unknown>) =>
    world.timeline.call(
      machine.use((node) => Effect.tap(effect, (result) => acknowledge(world, machine, node, result)), life),
    )
  return mapCalls(handle, (inner) => (...parameters) => {
    const result = inner(...parameters)
    if (Stream.isStream(result)) return iterate(call, result as Stream.Stream<unknown, unknown>)
    return Effect.isEffect(result) ? call(result as Effect.Effect<unknown, unknown>) : result
  })
}
