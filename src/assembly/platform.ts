import type * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import type { GitUnavailable } from "../core/errors.ts"
import type { VerifyBatch } from "../ports/signer.ts"
import type { StoreSettings } from "../ports/storage.ts"

/** What Node can do for an engine, and a browser cannot. */
export interface Platform {
  /** `git` is the path of the program, if the caller named one. */
  readonly workingCopies: (
    git: string | undefined,
  ) => Effect.Effect<StoreSettings["workingCopy"], GitUnavailable>
  readonly batchVerifier: Effect.Effect<VerifyBatch | undefined, never, Scope.Scope>
}
