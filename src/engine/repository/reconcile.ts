/** Brings the log and Git's refs to agree: finishes what a crash cut short, then takes in what others wrote. */
import * as Effect from "effect/Effect"
import * as Result from "effect/Result"
import type * as Scope from "effect/Scope"
import { type SapwoodError, StorageFailed } from "../../core/errors.ts"
import { identityRef, namespaced, signedRefsRef } from "../../core/git/ref-name.ts"
import { revisionAt, type IdentityState } from "../../core/identity/revision-tree.ts"
import type { NodeId, Oid, RepoId } from "../../core/ids.ts"
import { refChanges } from "../../core/refs/verdict.ts"
import { feedObjects } from "../git/load-objects.ts"
import { findIdentity } from "../git/read-identity.ts"
import { readSignedRefs, verifiedRefs } from "../git/read-signed-refs.ts"
import { expectChecks } from "../git/signature-checks.ts"
import type { MovedRefs } from "../git/walk-objects.ts"
import type { LogTransaction } from "../log/transaction.ts"
import type { Rows } from "../log/table.ts"
import type { EventOf } from "../views/events.ts"
import {
  foundNamespaces,
  namespaceRefs,
  namespacesOf,
  repositories,
  type RepositoryRow,
  storedRepositories,
  unflushed,
} from "../views/repositories.ts"
import { fullNamespaceRefs, inWritingOrder, type RefWrite, topLevelRefs } from "./git-refs.ts"
import { isLeftOver } from "./left-over.ts"
import { commitChange, type OpenRepository, sourceOf } from "./open-repository.ts"
import { ingestRefs } from "./ingest-refs.ts"

export const signedRefsOnDisk = (
  repository: OpenRepository,
  node: NodeId,
): Effect.Effect<Oid | undefined, StorageFailed> => repository.git.ref(namespaced(node, signedRefsRef))

/** The refs of a namespace as Git has them, without the prefix. */
export const refsOnDisk = (
  repository: OpenRepository,
  node: NodeId,
): Effect.Effect<Map<string, Oid>, StorageFailed> => {
  const prefix = namespaced(node, "")
  return Effect.map(
    repository.git.refs(prefix),
    (refs) => new Map([...refs].map(([name, oid]) => [name.slice(prefix.length), oid])),
  )
}

export const repositoryAdded = (repo: RepoId, identity: IdentityState): EventOf<"RepositoryAdded"> => ({
  _tag: "RepositoryAdded",
  repo,
  identity: identity.head.id,
  document: revisionAt(identity, identity.head.id).text,
})

/** Makes the refs durable and notes it, so that the next opening has nothing to finish. The caller holds the lock. */
export const flushRefs = Effect.fnUntraced(function* (
  repository: OpenRepository,
): Effect.fn.Return<void, StorageFailed> {
  const { log } = repository.shared
  if (!repository.isReconciled || (yield* unflushed.get(log.rows, [repository.id])) === undefined) return
  // After a failure the refs are in doubt, and are written again from the log.
  yield* Effect.onError(repository.git.syncRefs, () => Effect.sync(() => (repository.isReconciled = false)))
  yield* log.commit([{ _tag: "RefsFlushed", repo: repository.id }], { sync: false })
})

const areWhole = (repository: OpenRepository, tips: readonly Oid[]) =>
  Effect.scoped(Effect.flatMap(repository.git.quarantine(0), (objects) => objects.isComplete(tips)))

const withStoredTargets = Effect.fnUntraced(function* (
  repository: OpenRepository,
  writes: readonly RefWrite[],
) {
  const oids = writes.flatMap(([, target]) => (typeof target === "string" ? [target] : []))
  const found = yield* repository.git.info(oids)
  const absent = new Set(oids.filter((_, index) => !found[index]))
  return writes.filter(([, target]) => typeof target !== "string" || !absent.has(target))
})

/** A ref that is where its owner signed it is right, whatever a damaged log says. */
const withoutSignedOnes = Effect.fnUntraced(function* (
  repository: OpenRepository,
  row: RepositoryRow,
  node: NodeId,
  held: ReadonlyMap<string, Oid>,
  changes: RefWrite[],
) {
  const commit = changes.length > 0 ? row.namespaces[node]?.commit : undefined
  const read = commit && Result.getOrUndefined(yield* readSignedRefs(sourceOf(repository), node, commit))
  const signed = (name: string) => read?.signed.refs.get(name.slice(namespaced(node, "").length))
  return changes.filter(([name]) => !held.has(name) || held.get(name) !== signed(name))
})

/** Whether Git's signed refs are older than the log's, or gone. */
const lagsBehind = Effect.fnUntraced(function* (
  repository: OpenRepository,
  row: RepositoryRow,
  node: NodeId,
) {
  const [found, logged] = [yield* signedRefsOnDisk(repository, node), row.namespaces[node]?.commit]
  if (logged === undefined || found === logged) return false
  return found === undefined || (yield* repository.git.isAncestor(found, logged))
})

/**
 * Writes the refs that the log holds and Git lacks. A namespace is left alone if another program has moved it on, or
 * if Git has pruned objects that its refs did not yet lead to.
 */
const finishRefs = Effect.fnUntraced(function* (
  repository: OpenRepository,
  row: RepositoryRow,
  nodes: readonly NodeId[],
) {
  const { rows } = repository.shared.log
  const writes: RefWrite[][] = []
  for (const node of nodes) {
    const isInPlace = (yield* signedRefsOnDisk(repository, node)) === row.namespaces[node]?.commit
    if (!isInPlace && !(yield* lagsBehind(repository, row, node))) continue
    const [held, wanted] = [
      yield* repository.git.refs(namespaced(node, "")),
      yield* fullNamespaceRefs(rows, row, node),
    ]
    const changes = yield* withoutSignedOnes(
      repository,
      row,
      node,
      held,
      Object.entries(refChanges(held, wanted)),
    )
    const tips = changes.flatMap(([, target]) => (typeof target === "string" ? [target] : []))
    if (tips.length > 0 && !(yield* areWhole(repository, tips))) continue
    // Refs that are in place may not have reached the disk, so they are written again. A symbolic one stays so.
    const rewritten = [...wanted].filter(
      ([name, oid]) => held.get(name) === oid && name !== namespaced(node, identityRef),
    )
    writes.push(rewritten, changes)
  }
  yield* repository.git.setRefs(inWritingOrder(writes.flat()))
  // A document can ask for symbolic refs that Git cannot hold. That must not make the repository unusable.
  const top = yield* withStoredTargets(repository, yield* topLevelRefs(rows, row))
  yield* Effect.catch(repository.git.setRefs(top), () =>
    repository.git.setRefs(top.filter(([name, target]) => name === "HEAD" || typeof target === "string")),
  )
})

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

/** What we last signed, if Git's signed refs do not lead to it. Peers may hold it, so to sign now could fork. */
const lostSignedRefs = Effect.fnUntraced(function* (
  repository: OpenRepository,
  row: RepositoryRow | undefined,
) {
  const { id: self } = repository.shared.signer
  const [found, logged] = [yield* signedRefsOnDisk(repository, self), row?.namespaces[self]?.commit]
  if (row?.fork || logged === undefined || found === logged) return undefined
  return found !== undefined && (yield* repository.git.isAncestor(logged, found)) ? undefined : logged
})

/** How the namespaces in Git differ from those in `rows`. */
const newsInStorage = Effect.fnUntraced(function* (
  repository: OpenRepository,
  rows: Rows,
  row: RepositoryRow | undefined,
  isThorough: boolean,
) {
  const source = sourceOf(repository)
  const moves: MovedRefs[] = []
  const signings: EventOf<"RefsSigned">[] = []
  const foundBefore = isThorough ? yield* foundNamespaces.values(rows, [repository.id]) : []
  for (const namespace of new Set(
    [...(yield* repository.git.namespaces), ...namespacesOf(row), ...foundBefore].sort(),
  )) {
    const commit = yield* signedRefsOnDisk(repository, namespace)
    if (commit !== row?.namespaces[namespace]?.commit) {
      const level = commit && Result.getOrUndefined(yield* verifiedRefs(source, namespace, commit))?.level
      signings.push({
        _tag: "RefsSigned",
        repo: repository.id,
        namespace,
        origin: "disk",
        own: namespace === repository.shared.signer.id,
        commit: commit ?? null,
        level: level ?? null,
      })
    } else if (row !== undefined && !isThorough) continue
    // Like Heartwood, we evaluate the refs that storage holds, signed or not: only its owner can write there.
    const refs = refChanges(
      yield* namespaceRefs(rows, repository.id, namespace),
      yield* refsOnDisk(repository, namespace),
    )
    const refCount = Object.keys(refs).length
    if (refCount > 0) moves.push({ namespace, refs })
    yield* expectChecks(source, refCount)
  }
  return { moves, signings }
})

const ingestStorage = Effect.fnUntraced(function* (
  repository: OpenRepository,
  transaction: LogTransaction,
  isThorough: boolean,
) {
  const { rows } = transaction
  const source = sourceOf(repository)
  const row = yield* repositories.get(rows, [repository.id])
  const { moves, signings } = yield* newsInStorage(repository, rows, row, isThorough)
  if (row !== undefined && moves.length + signings.length === 0) return
  const lost = yield* lostSignedRefs(repository, row)

  const identity = row === undefined ? yield* findIdentity(source, rows, moves) : undefined
  if (row === undefined && identity === undefined) {
    const message = `${repository.git.path} holds no valid identity for ${repository.id}. Move it away, and clone the repository again.`
    return yield* new StorageFailed({ reason: "damaged", message })
  }
  const found =
    identity &&
    new Map([...(yield* repository.git.refs("refs/heads/")), ...(yield* repository.git.refs("refs/tags/"))])
  const { objects, more } = yield* feedObjects(source, rows, moves)
  repository.ownRefs = undefined
  if (identity !== undefined) yield* transaction.emit(repositoryAdded(repository.id, identity))
  yield* ingestRefs(source, transaction, {
    origin: "disk",
    moves,
    objects,
    more: Effect.interruptible(more),
    found,
  })
  for (const signing of signings) yield* transaction.emit(signing)
  if (lost !== undefined) yield* transaction.emit({ _tag: "ForkNoticed", repo: repository.id, commit: lost })
}, Effect.scoped)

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
  // Signed refs only ever move forward, so ours were put back by accident.
  else if (yield* lagsBehind(repository, row, self)) yield* finishRefs(repository, row, [self])
  yield* commitChange(repository, (transaction) => ingestStorage(repository, transaction, isThorough), {
    isBulk: true,
  })
  repository.isReconciled = true
})

/** Replaces all that the log says of a repository by what Git holds, unless that is not whole. Holds the lock. */
export const readAgainFromGit = Effect.fnUntraced(function* (
  repository: OpenRepository,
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
  yield* commitChange(repository, readAgain, { isBulk: true, repeats: true })
}, Effect.scoped)

/** Reconciles if another program has signed for this key meanwhile, so that we never sign a fork of that. */
export const reconcileOwn = Effect.fnUntraced(function* (
  repository: OpenRepository,
): Effect.fn.Return<void, SapwoodError> {
  const { log, signer } = repository.shared
  const logged = (yield* repositories.get(log.rows, [repository.id]))?.namespaces[signer.id]?.commit
  if (repository.isReconciled && (yield* signedRefsOnDisk(repository, signer.id)) !== logged)
    repository.isReconciled = false
  yield* reconcile(repository)
})
