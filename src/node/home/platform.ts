import * as Effect from "effect/Effect"
import { StorageFailed } from "../../core/errors.ts"

/** A home rests on Unix sockets, file modes, and renaming over files that are open. */
export const checkPlatform: Effect.Effect<void, StorageFailed> = Effect.suspend(() =>
  process.platform === "win32"
    ? new StorageFailed({
        reason: "other",
        message: "Windows is not supported: a Radicle home needs a POSIX system. Run Sapwood in WSL 2.",
      })
    : Effect.void,
)
