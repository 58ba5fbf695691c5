/** Checks the keys of each call. Every way in passes here: Promises, Effects, the control socket and HTTP. */
import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import { limits } from "../core/limits.ts"
import { declarationOf, takesAType } from "./call-table.ts"
import { type AnyCall, mapCalls } from "./handle.ts"
import { exposureBy, hasFields, unknownKeysIn, warningOf } from "./unknown-keys.ts"
import { writeOptionKeys } from "./write-options.ts"

/** A copy of a node whose calls refuse the unknown keys that matter, and log each of the others once. */
export const withKeysChecked = <A extends object>(node: A): A => {
  const logged = new Set<string>()
  const log = (warning: string) =>
    Effect.suspend(() => {
      if (logged.has(warning)) return Effect.void
      if (logged.size >= limits.unknownKeysRememberedMax) logged.clear()
      logged.add(warning)
      return Effect.logWarning(warning)
    })

  const check = (call: AnyCall, path: string): AnyCall => {
    if (path === takesAType) return call
    const { keys, dangers, isWrite } = declarationOf(path)
    const further = { signal: true, ...(isWrite && writeOptionKeys) } as const
    const first = { ...keys, ...further }
    return (...parameters) => {
      // No call takes two objects, so a second one has none of its keys.
      const objects = (parameters as unknown[]).filter(hasFields)
      const unknown = objects.flatMap((given, index) => unknownKeysIn(given, index === 0 ? first : further))
      if (unknown.length === 0) return call(...parameters)
      const refusal = dangers && exposureBy(path, unknown, dangers(objects[0] ?? {}))
      if (refusal) return Effect.fail(refusal)
      const warn = Effect.forEach(unknown, (key) => log(warningOf(path, key)), { discard: true })
      const result = call(...parameters)
      return Stream.isStream(result)
        ? Stream.onStart(result as Stream.Stream<unknown, unknown>, warn)
        : Effect.andThen(warn, result as Effect.Effect<unknown, unknown>)
    }
  }
  return mapCalls(node, check) as A
}
