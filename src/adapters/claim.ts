import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import { HomeLocked } from "../core/errors.ts"

const claims = new WeakMap<object, Set<string>>()

/** Keeps others in this process from one use of an object, until the scope closes. */
export const claim = (object: object, use: string): Effect.Effect<void, HomeLocked, Scope.Scope> =>
  Effect.suspend(() => {
    const uses = claims.get(object) ?? new Set()
    claims.set(object, uses)
    const message =
      "Another node is using this storage. Close it first, or give each node a storage of its own."
    const take = Effect.suspend(() =>
      uses.has(use) ? new HomeLocked({ owner: "sapwood", message }) : Effect.succeed(void uses.add(use)),
    )
    return Effect.acquireRelease(take, () => Effect.sync(() => uses.delete(use)))
  })
