/** What a home on a disk can do for the engine, beyond the ports. */
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import { InvalidInput, type SapwoodError, type StorageFailed } from "../../core/errors.ts"
import type { RepoId } from "../../core/ids.ts"

type Stored<A> = Effect.Effect<A, StorageFailed>

/** A backup that is being written. It is removed with the scope, unless it was completed. */
export interface BackupDraft {
  /** As of one moment. */
  readonly copyLog: Stored<void>
  /** `whileStill` runs a step with no change of the repository under way. */
  readonly copyRepository: (repo: RepoId, whileStill: <A>(step: Stored<A>) => Stored<A>) => Stored<void>
  readonly complete: Stored<{ readonly path: string; readonly sizeBytes: number }>
}

export interface Home {
  readonly repositoryBytes: (repo: RepoId) => Stored<number>
  readonly logBytes: Stored<number>
  readonly freeBytes: Stored<number>
  /** Fails as a write would. */
  readonly probe: Stored<void>
  readonly beginBackup: (path: string) => Effect.Effect<BackupDraft, SapwoodError, Scope.Scope>
  /** Whether it comes from a backup, and may lack refs that its key has signed since. */
  readonly isRestored: () => boolean
  readonly clearRestored: Stored<void>
}

export const restoredNotice =
  "This home was restored from a backup. It writes to no repository until it has asked the network for what its key " +
  "has signed since: run `rad restore --finish`, or call `node.finishRestore()`."

export const orNeedsHome = <A>(part: A | undefined, what: string): Effect.Effect<A, InvalidInput> =>
  part === undefined
    ? new InvalidInput({ message: `${what} needs a home on a disk. Run this node with \`openNode\`.` })
    : Effect.succeed(part)
