/** One owner among the tabs and workers of a site. The browser takes the lock back from one that closes or crashes. */
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import { storageFailure } from "../adapters/storage-failure.ts"
import { HomeLocked, type StorageFailed } from "../core/errors.ts"

/** Gives whether the lock was granted. It is held, or asked for, until the scope closes. */
const request = (name: string, options: LockOptions) =>
  Effect.flatMap(Effect.abortSignal, (closing) =>
    Effect.callback<boolean, StorageFailed>((resume) => {
      const closed = new Promise((resolve) => closing.addEventListener("abort", resolve))
      navigator.locks
        .request(name, options.ifAvailable ? options : { signal: closing }, (lock) => {
          resume(Effect.succeed(lock !== null))
          return lock && closed
        })
        .catch((error: unknown) => resume(storageFailure(`lock ${name}`, error)))
    }),
  )

export const holdLock = Effect.fnUntraced(function* (
  name: string,
  waitMs: number,
): Effect.fn.Return<void, HomeLocked | StorageFailed, Scope.Scope> {
  // The time counts only once the lock is known to be taken, so a busy machine is not mistaken for another owner.
  if (yield* request(name, { ifAvailable: true })) return
  const message =
    "Another tab or worker is using this storage. Close it, or give `browserStorage` `waitMs: Infinity` to take over when it closes."
  yield* Effect.timeoutOrElse(request(name, {}), {
    duration: waitMs,
    orElse: () => new HomeLocked({ owner: "sapwood", message }),
  })
})
