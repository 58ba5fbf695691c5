/** What Heartwood's `rad` needs in the home beside the socket. */
import { existsSync } from "node:fs"
import { join } from "node:path"
import * as Effect from "effect/Effect"
import * as Schedule from "effect/Schedule"
import type * as Scope from "effect/Scope"
import * as Semaphore from "effect/Semaphore"
import type { Policies } from "../../api/network.ts"
import type { ToolCalls } from "../../api/tools.ts"
import { removeLeftovers } from "../files.ts"
import { homePaths } from "../home/home.ts"
import { createEmptyDatabases } from "./empty-databases.ts"
import { policyMirror } from "./policy-mirror.ts"

const checkIntervalMs = 1000

/**
 * Gives a way to bring the files up to date at once. SQLite takes 20 MiB, so they are kept only from when one of
 * Heartwood's programs has shown itself: by that call, or by making `policies.db`.
 */
export const keepHeartwoodFiles = Effect.fnUntraced(function* (
  home: string,
  policies: Policies<"effect">,
  tools: ToolCalls,
): Effect.fn.Return<Effect.Effect<void>, never, Scope.Scope> {
  const path = join(homePaths(home).node, "policies.db")
  const mirror = policyMirror(path, policies, tools)
  let lastTrouble: string | undefined
  const warnOnce = (trouble: string | undefined) => {
    if (trouble === lastTrouble) return Effect.void
    lastTrouble = trouble
    return trouble
      ? Effect.logWarning(`${trouble} Heartwood's rad may see other policies than the node has.`)
      : Effect.void
  }
  // A journal that a killed program has left must not hold up every command.
  const isOver = (isDone: boolean) => isDone || lastTrouble !== undefined
  const update = Effect.repeat(mirror, {
    until: isOver,
    schedule: Schedule.spaced(20),
    times: 25,
  }).pipe(
    Effect.tap(createEmptyDatabases(home)),
    Effect.match({
      onSuccess: (isDone) =>
        isDone ? undefined : `${path} has an unfinished write, and is left alone until that ends.`,
      onFailure: ({ message }) => message,
    }),
    Effect.flatMap(warnOnce),
    Effect.uninterruptible,
    Semaphore.makeUnsafe(1).withPermits(1),
  )
  const updateIfUsed = Effect.suspend(() => (existsSync(path) ? update : Effect.void))
  yield* Effect.ignore(Effect.try(() => removeLeftovers(path)))
  yield* updateIfUsed
  // Heartwood's node may be the next to start.
  yield* Effect.addFinalizer(() => updateIfUsed)
  yield* Effect.forkScoped(Effect.forever(Effect.delay(updateIfUsed, checkIntervalMs)))
  return update
})
