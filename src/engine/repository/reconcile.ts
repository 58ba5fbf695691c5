/** Brings the log and Git's refs to agree: finishes what a crash cut short, then takes in what others wrote. */
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import type { SapwoodError, StorageFailed } from "../../core/errors.ts"
import type { NodeId } from "../../core/ids.ts"
import { isRewound } from "../../core/replication/fork.ts"
import type { LogTransaction } from "../log/transaction.ts"
import { namespacesOf, repositories, storedRepositories, unflushed } from "../views/repositories.ts"
import { answer } from "./answer.ts"
import { finishRefs } from "./finish-refs.ts"
import { ingestStorage } from "./ingest-storage.ts"
import { isLeftOver } from "./left-over.ts"
import { commitChange, type OpenRepository } from "./open-repository.ts"
import { signedTipsOf } from "./refs-on-disk.ts"

/** Removes a repository whose making was cut short. One that has a ref is somebody's work, and stays. */
export const discardUnfinished = Effect.fnUntraced(function* (
  repository: OpenRepository,
): Effect.fn.Return<void, StorageFailed> {
  const { log } = repository.shared
  if ((yield* repositories.get(log.rows, [repository.id])) !== undefined) return
  if ((yield* repository.git.exists) && (yield* repository.git.refs("refs/")).size === 0)
    yield* repository.git.remove
  yield* log.commit([{ _tag: "RefsFlushed", repo: repository.id }], { sync: false })
})

/**
 * The caller holds the lock. Unless it is thorough, this looks only at namespaces whose signed refs have moved,
 * so its cost does not grow with the repository.
 */
export const reconcile = Effect.fnUntraced(function* (
  repository: OpenRepository,
  isThorough: boolean = false,
): Effect.fn.Return<void, SapwoodError> {
  if (repository.isReconciled && !isThorough) return
  const { log } = repository.shared
  yield* log.settle(repository.id)
  const row = yield* repositories.get(log.rows, [repository.id])
  const isUnflushed = (yield* unflushed.get(log.rows, [repository.id])) !== undefined
  if (isUnflushed && row === undefined) yield* discardUnfinished(repository)
  if (!(yield* repository.git.exists)) {
    if (row !== undefined)
      yield* commitChange(repository, (transaction) =>
        transaction.emit({ _tag: "RepositoryRemoved", repo: repository.id }),
      )
    return
  }
  const self = repository.shared.signer.id
  if (row === undefined) {
    if (yield* storedRepositories.get(log.rows, [repository.id]))
      return yield* log.damaged(`the rows of ${repository.id} are gone`)
    if (yield* isLeftOver(repository)) return
  } else if (isUnflushed && !repository.isReconciled) yield* finishRefs(repository, row, namespacesOf(row))
  else if (yield* answer(repository.git, isRewound(yield* signedTipsOf(repository, row, self))))
    yield* finishRefs(repository, row, [self])
  const ingest = (transaction: LogTransaction) => ingestStorage(repository, transaction, isThorough)
  repository.ownRefs = (yield* commitChange(repository, ingest, { isBulk: true })) ?? repository.ownRefs
  repository.isReconciled = repository.wasReconciled = true
})

/** Replaces all that the log says of a repository by what Git holds, unless that is not whole. Holds the lock. */
export const readAgainFromGit = Effect.fnUntraced(function* (
  repository: OpenRepository,
  options: { readonly isQuiet?: boolean } = {},
): Effect.fn.Return<void, SapwoodError, Scope.Scope> {
  yield* Effect.ignore(reconcile(repository))
  const exists = yield* repository.git.exists
  const tips = exists ? [...new Set((yield* repository.git.refs("refs/")).values())] : []
  if (exists && !(yield* (yield* repository.git.quarantine(0)).isComplete(tips, { isThorough: true }))) return
  const readAgain = Effect.fnUntraced(function* (transaction: LogTransaction) {
    const before = yield* Effect.orElseSucceed(
      repositories.get(transaction.rows, [repository.id]),
      () => undefined,
    )
    yield* transaction.emit({ _tag: "RepositoryRemoved", repo: repository.id })
    if (exists) yield* ingestStorage(repository, transaction, true)
    if (before?.fork)
      yield* transaction.emit({ _tag: "ForkNoticed", repo: repository.id, commit: before.fork.commit })
  })
  yield* commitChange(repository, readAgain, { ...options, isBulk: true, repeats: true })
}, Effect.scoped)

/** Reconciles if another program has signed for a node meanwhile. */
export const reconcileSigned = Effect.fnUntraced(function* (
  repository: OpenRepository,
  node: NodeId,
): Effect.fn.Return<void, SapwoodError> {
  const { log } = repository.shared
  if (repository.isReconciled) {
    const row = yield* repositories.get(log.rows, [repository.id])
    const { inGit, inLog } = yield* signedTipsOf(repository, row, node)
    if (inGit !== inLog) repository.isReconciled = false
  }
  yield* reconcile(repository)
})

/** Comes before we sign, so that we never sign a fork of what another program has signed with this key. */
export const reconcileOwn = (repository: OpenRepository): Effect.Effect<void, SapwoodError> =>
  reconcileSigned(repository, repository.shared.signer.id)
