/**
 * A fetch or a push counts on stored objects long before it takes the repository's lock, also on those that no ref
 * leads to. So no object is dropped while a quarantine is open, and none opens while objects are dropped.
 */
import * as Effect from "effect/Effect"
import * as Latch from "effect/Latch"
import type * as Scope from "effect/Scope"
import type { GitRepository } from "../../ports/git-store.ts"

export class Quarantines {
  private openCount = 0
  private readonly mayOpen = Latch.makeUnsafe(true)

  /** No object is dropped until the scope closes. */
  readonly keepObjects: Effect.Effect<void, never, Scope.Scope> = Effect.acquireRelease(
    Effect.sync(() => this.openCount++),
    () => Effect.sync(() => this.openCount--),
  ).pipe(Effect.andThen(this.mayOpen.await))

  /** The same repository, with its quarantines counted. */
  watch(git: GitRepository): GitRepository {
    return {
      ...git,
      quarantine: (sizeMaxBytes) => Effect.andThen(this.keepObjects, git.quarantine(sizeMaxBytes)),
    }
  }

  /** Gives whether `work` ran. It cannot wait for its turn: its caller holds the lock that the others need to finish. */
  ifNone<E>(work: Effect.Effect<void, E>): Effect.Effect<boolean, E> {
    return Effect.acquireUseRelease(
      Effect.sync(() => this.openCount === 0 && this.mayOpen.closeUnsafe()),
      (isFree) => (isFree ? Effect.as(work, true) : Effect.succeed(false)),
      () => this.mayOpen.open,
    )
  }
}
