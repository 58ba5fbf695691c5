/** Repairs the log while the node runs: the views from the events, and what lost events said from Git. */
import * as Effect from "effect/Effect"
import * as Semaphore from "effect/Semaphore"
import { type SapwoodError, StorageFailed } from "../../core/errors.ts"
import type { Findings } from "../log/audit.ts"
import { readAgainFromGit } from "./reconcile.ts"
import type { Registry } from "./registry.ts"

export interface Repair {
  /** Gives the number of rows that were wrong. */
  readonly run: Effect.Effect<number, SapwoodError>
  readonly runIfDamaged: Effect.Effect<void, SapwoodError>
  /** If `call` meets damage, this repairs it, and calls again unless anything was written meanwhile. */
  readonly around: <A, E>(call: Effect.Effect<A, E>) => Effect.Effect<A, E | SapwoodError>
}

export const isDamage = (error: unknown): boolean =>
  error instanceof StorageFailed && error.reason === "damaged"

export const makeRepair = (registry: Registry): Repair => {
  const { log } = registry
  const lock = Semaphore.makeUnsafe(1)

  const readAgain = Effect.fnUntraced(function* ({ wrongRows }: Findings) {
    // If no row at all tells what was lost, it may have been about any repository.
    const repos =
      wrongRows.length > 0 ? wrongRows.flatMap(({ repo }) => repo ?? []) : yield* registry.store.list
    for (const repository of [...new Set(repos)].map(registry.repository))
      yield* repository.lock.withPermit(readAgainFromGit(repository))
  })

  const repair = Effect.gen(function* () {
    if (log.damage.isOpen()) yield* log.rememberDamage
    // A store that cannot decode a part of itself fails once, and gives up that part.
    const found = yield* Effect.retry(log.rebuild, { times: 1, while: isDamage })
    if (found.lostEventCount > 0) {
      yield* readAgain(found)
      if (!found.isDone && !(yield* log.rebuild).isDone) {
        const message =
          "The event log has lost events that Git cannot make up for. Its views were left as they are."
        return yield* new StorageFailed({ reason: "damaged", message })
      }
    }
    if (found.wrongRows.length + found.lostEventCount > 0) {
      registry.distrustAll()
      yield* Effect.logWarning(
        `The event log was damaged, and is repaired. Wrong rows: ${found.wrongRows.length}. Lost events: ${found.lostEventCount}.`,
      )
    }
    return found.wrongRows.length
  })

  const runIfDamaged = lock.withPermit(
    Effect.suspend(() => (log.damage.isOpen() ? Effect.asVoid(repair) : Effect.void)),
  )

  return {
    run: lock.withPermit(repair),
    runIfDamaged,
    around: (call) =>
      Effect.suspend(() => {
        const countBefore = log.lastingCount()
        return Effect.catchIf(
          call,
          (error) => isDamage(error) && log.damage.isOpen(),
          (error) =>
            Effect.andThen(runIfDamaged, log.lastingCount() === countBefore ? call : Effect.fail(error)),
        )
      }),
  }
}
