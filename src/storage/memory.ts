import * as Effect from "effect/Effect"
import { claim } from "../adapters/claim.ts"
import { makeMemoryEventLog } from "../adapters/memory-event-log.ts"
import { makeMemoryGitStore } from "../adapters/memory-git/store.ts"
import { type BuiltInStorage, StoreSettings } from "../ports/storage.ts"

/** A storage that lasts as long as this object does. A node that is closed and created again on it has lost nothing. */
export const memoryStorage = (): BuiltInStorage => {
  const log = makeMemoryEventLog()
  const store = makeMemoryGitStore({ user: StoreSettings.defaultValue().user })
  return {
    log: Effect.as(claim(log, "open"), log),
    git: Effect.map(Effect.andThen(claim(store, "open"), StoreSettings), ({ user, workingCopy }) => ({
      list: store.list,
      repository: (repo) => ({ ...store.repository(repo), user: Effect.succeed(user) }),
      workingCopy,
    })),
  }
}
