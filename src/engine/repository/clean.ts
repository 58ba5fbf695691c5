import * as Effect from "effect/Effect"
import type { SapwoodError } from "../../core/errors.ts"
import { namespaced, signedRefsRef } from "../../core/git/ref-name.ts"
import { refChanges } from "../../core/replication/ref-changes.ts"
import { type Cleaning, removedByCleaning } from "../../core/replication/scope.ts"
import { eraseLeftovers } from "./erase.ts"
import { loadObjects } from "./read-news.ts"
import type { MovedRefs } from "../../protocol/read/walk-objects.ts"
import { currentDoc, namespaceRefs, namespacesOf, repositoryRow } from "../views/repositories.ts"
import { reconcileOwn } from "./reconcile.ts"
import { commitChange, type OpenRepository, sourceOf } from "./open-repository.ts"
import { ingestRefs } from "./ingest-refs.ts"

const busyRetryMs = 1000
const busyTriesMax = 30

/**
 * Once the log has forgotten a namespace, whatever a power cut left of its refs would pass for another program's work.
 * So these refs go first, while an event that changes nothing makes sure that recovery would put them back.
 */
const deleteRefs = Effect.fnUntraced(function* (repository: OpenRepository, moves: readonly MovedRefs[]) {
  const { log, signer } = repository.shared
  const nothing = {
    repo: repository.id,
    namespace: signer.id,
    origin: "local",
    refs: {},
    notify: false,
  } as const
  yield* log.change(repository.id, (transaction) => transaction.emit({ _tag: "RefsChanged", ...nothing }))
  const names = moves.flatMap(({ namespace, refs }) =>
    [...Object.keys(refs), signedRefsRef].map((name) => namespaced(namespace, name)),
  )
  yield* repository.git.setRefs(names.map((name) => [name, null]))
  yield* repository.git.syncRefs
})

const remove = Effect.fnUntraced(
  function* (repository: OpenRepository): Effect.fn.Return<Cleaning, SapwoodError> {
    const { log, signer } = repository.shared
    yield* reconcileOwn(repository)
    const row = yield* repositoryRow(log.rows, repository.id)
    const removed = removedByCleaning(currentDoc(row), signer.id, namespacesOf(row))
    if (removed.repository) {
      // Git goes first. If the process dies here, the next use finds it gone and logs that.
      repository.isReconciled = false
      yield* repository.git.remove
      yield* commitChange(repository, (transaction) =>
        transaction.emit({ _tag: "RepositoryRemoved", repo: repository.id }),
      )
      return removed
    }

    const { namespaces } = removed
    if (namespaces.length === 0) return removed
    const moves = yield* Effect.forEach(namespaces, (namespace) =>
      Effect.map(namespaceRefs(log.rows, repository.id, namespace), (held) => ({
        namespace,
        refs: refChanges(held, new Map()),
      })),
    )
    const objects = yield* loadObjects(sourceOf(repository), log.rows, moves)
    yield* deleteRefs(repository, moves)
    const gone = {
      _tag: "RefsSigned",
      repo: repository.id,
      origin: "local",
      own: false,
      commit: null,
      level: null,
    } as const
    yield* commitChange(
      repository,
      Effect.fnUntraced(function* (transaction) {
        yield* ingestRefs(sourceOf(repository), transaction, { origin: "local", moves, objects })
        for (const namespace of namespaces) yield* transaction.emit({ ...gone, namespace })
        yield* transaction.emit({ _tag: "NamespacesRemoved", repo: repository.id, namespaces })
      }),
      { isBulk: true },
    )
    return removed
  },
  (work, repository) =>
    repository.lock.withPermit(
      Effect.uninterruptible(
        Effect.onError(work, () => Effect.sync(() => (repository.isReconciled = false))),
      ),
    ),
)

/** The removal stands whatever happens here, and the node's upkeep finishes what is left. */
const eraseOrWarn = Effect.fnUntraced(
  function* (repository: OpenRepository): Effect.fn.Return<void, SapwoodError> {
    let outcome = yield* eraseLeftovers(repository)
    for (let tries = 1; outcome === "busy" && tries < busyTriesMax; tries++)
      outcome = yield* Effect.delay(eraseLeftovers(repository), busyRetryMs)
    if (outcome === "done") return
    const until = outcome === "busy" ? "no fetch, push or backup of it is under way" : "it has caught up"
    yield* Effect.logWarning(`What was removed of ${repository.id} stays on the disk until ${until}.`)
  },
  (work, { id }) =>
    Effect.catch(work, ({ message }) =>
      Effect.logWarning(`What was removed of ${id} stays on the disk for now. ${message}`),
    ),
)

/** Removes the namespaces of all but this node and the delegates, or everything if this node has none. */
export const clean = (repository: OpenRepository): Effect.Effect<Cleaning, SapwoodError> =>
  Effect.tap(remove(repository), () => eraseOrWarn(repository))
