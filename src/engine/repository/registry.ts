/** The repositories of a home: opening each on first use, and their upkeep. */
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import type { SapwoodError, StorageFailed } from "../../core/errors.ts"
import type { RepoId } from "../../core/ids.ts"
import {
  repositories,
  type RepositoryRow,
  storedRepositories,
  unflushed,
  unknownRepository,
} from "../views/repositories.ts"
import { leftovers } from "../views/leftovers.ts"
import { eraseLeftovers } from "./erase.ts"
import { flushRefs } from "./finish-refs.ts"
import { reconcile } from "./reconcile.ts"
import { type SharedServices, makeOpenRepository, type OpenRepository } from "./open-repository.ts"

export interface Stored {
  readonly repository: OpenRepository
  readonly row: RepositoryRow
}

export interface Registry extends SharedServices {
  /** For a repository that is stored, or is about to be. */
  readonly repository: (repo: RepoId) => OpenRepository
  readonly find: (repo: RepoId) => Effect.Effect<Stored | undefined, SapwoodError>
  readonly open: (repo: RepoId) => Effect.Effect<Stored, SapwoodError>
  /** Every repository that can be read, by id. Unless `isFresh`, those that the log knows are not opened. */
  readonly all: (isFresh: boolean) => Effect.Effect<RepositoryRow[], StorageFailed>
  /** Has the next use of each repository compare it with Git, and keeps nothing that was read from the views. */
  readonly distrustAll: () => void
  /** Finishes what a crash cut short. */
  readonly recover: Effect.Effect<void, StorageFailed>
  /** Waits until Git's refs show all that has been committed for a repository. */
  readonly settled: (repo: RepoId) => Effect.Effect<void>
}

const upkeepIntervalMs = 60_000

/** One damaged repository must not take the others down. */
const orWarn = <A>(repo: RepoId, work: Effect.Effect<A, SapwoodError>): Effect.Effect<A | undefined> =>
  Effect.catch(work, (error) => Effect.as(Effect.logWarning(`${repo}: ${error.message}`), undefined))

export const makeRegistry = Effect.fnUntraced(function* (
  shared: SharedServices,
): Effect.fn.Return<Registry, never, Scope.Scope> {
  const { log, store } = shared
  const opened = new Map<RepoId, OpenRepository>()
  const repository = (repo: RepoId): OpenRepository => {
    const made = opened.get(repo) ?? makeOpenRepository(shared, repo)
    opened.set(repo, made)
    return made
  }

  const find: Registry["find"] = Effect.fnUntraced(function* (repo) {
    // Peers may ask about any id, so only what exists is opened.
    if (!opened.get(repo)?.isReconciled) {
      const exists = (yield* repositories.get(log.rows, [repo])) ?? (yield* store.repository(repo).exists)
      if (exists === false) return undefined
      // What the views hold can be read while the disk takes no writes.
      const isPassing = (error: SapwoodError) =>
        exists !== true &&
        error._tag === "StorageFailed" &&
        (error.reason === "full" || error.reason === "read-only")
      yield* Effect.catchIf(
        repository(repo).lock.withPermit(reconcile(repository(repo))),
        isPassing,
        () => Effect.void,
      )
    }
    yield* repository(repo).refsInPlace.await
    const row = yield* repositories.get(log.rows, [repo])
    return row && { repository: repository(repo), row }
  })

  const all: Registry["all"] = Effect.fnUntraced(function* (isFresh) {
    const stored = new Set(yield* store.list)
    const rows: RepositoryRow[] = []
    for (const repo of new Set([...stored, ...(yield* storedRepositories.values(log.rows, []))].sort())) {
      const known = !isFresh && stored.has(repo) ? yield* repositories.get(log.rows, [repo]) : undefined
      const row = known ?? (yield* orWarn(repo, find(repo)))?.row
      if (row !== undefined) rows.push(row)
    }
    return rows
  })

  const eachUnflushed = Effect.fnUntraced(function* (
    work: (repository: OpenRepository) => Effect.Effect<void, SapwoodError>,
  ) {
    for (const repo of yield* unflushed.values(log.rows, [])) yield* orWarn(repo, work(repository(repo)))
  })
  const flushAll = eachUnflushed((target) =>
    Effect.andThen(
      // Refs that could not be written catch up here, if nobody has used the repository since.
      target.lock.withPermit(Effect.andThen(reconcile(target), flushRefs(target))),
      target.git.maintain,
    ),
  )
  const eraseAll = Effect.gen(function* () {
    for (const { repo } of yield* leftovers.values(log.rows, []))
      yield* orWarn(repo, eraseLeftovers(repository(repo)))
  })
  const upkeep = Effect.ignore(Effect.andThen(flushAll, eraseAll))

  // A home that only short commands use is looked after as each of them ends.
  yield* Effect.addFinalizer(() => upkeep)
  yield* upkeep.pipe(Effect.delay(upkeepIntervalMs), Effect.forever, Effect.forkScoped)

  return {
    ...shared,
    repository,
    find,
    all,
    distrustAll: () =>
      opened.forEach((known) => Object.assign(known, { isReconciled: false, ownRefs: undefined })),
    recover: eachUnflushed((target) => target.lock.withPermit(reconcile(target))),
    open: (repo) =>
      Effect.flatMap(find(repo), (found) => (found ? Effect.succeed(found) : unknownRepository(repo))),
    settled: (repo) => opened.get(repo)?.refsInPlace.await ?? Effect.void,
  }
})
