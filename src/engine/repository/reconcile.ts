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
import type { Draft } from "../journal/draft.ts"
import type { Rows } from "../journal/table.ts"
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
import { commitChange, type Slot, sourceOf } from "./slot.ts"
import { takeIn } from "./take-in.ts"

export const signedRefsOnDisk = (slot: Slot, node: NodeId): Effect.Effect<Oid | undefined, StorageFailed> =>
  slot.git.ref(namespaced(node, signedRefsRef))

/** The refs of a namespace as Git has them, without the prefix. */
export const refsOnDisk = (slot: Slot, node: NodeId): Effect.Effect<Map<string, Oid>, StorageFailed> => {
  const prefix = namespaced(node, "")
  return Effect.map(
    slot.git.refs(prefix),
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
export const flushRefs = Effect.fnUntraced(function* (slot: Slot): Effect.fn.Return<void, StorageFailed> {
  const { journal } = slot.home
  if (!slot.isReconciled || (yield* unflushed.get(journal.rows, [slot.id])) === undefined) return
  // After a failure the refs are in doubt, and are written again from the log.
  yield* Effect.onError(slot.git.syncRefs, () => Effect.sync(() => (slot.isReconciled = false)))
  yield* journal.commit([{ _tag: "RefsFlushed", repo: slot.id }], { sync: false })
})

const areWhole = (slot: Slot, tips: readonly Oid[]) =>
  Effect.scoped(Effect.flatMap(slot.git.quarantine(0), (objects) => objects.isComplete(tips)))

const withStoredTargets = Effect.fnUntraced(function* (slot: Slot, writes: readonly RefWrite[]) {
  const oids = writes.flatMap(([, target]) => (typeof target === "string" ? [target] : []))
  const found = yield* slot.git.info(oids)
  const absent = new Set(oids.filter((_, index) => !found[index]))
  return writes.filter(([, target]) => typeof target !== "string" || !absent.has(target))
})

/** A ref that is where its owner signed it is right, whatever a damaged log says. */
const withoutSignedOnes = Effect.fnUntraced(function* (
  slot: Slot,
  row: RepositoryRow,
  node: NodeId,
  held: ReadonlyMap<string, Oid>,
  changes: RefWrite[],
) {
  const commit = changes.length > 0 ? row.namespaces[node]?.commit : undefined
  const read = commit && Result.getOrUndefined(yield* readSignedRefs(sourceOf(slot), node, commit))
  const signed = (name: string) => read?.signed.refs.get(name.slice(namespaced(node, "").length))
  return changes.filter(([name]) => !held.has(name) || held.get(name) !== signed(name))
})

/** Whether Git's signed refs are older than the log's, or gone. */
const lagsBehind = Effect.fnUntraced(function* (slot: Slot, row: RepositoryRow, node: NodeId) {
  const [found, logged] = [yield* signedRefsOnDisk(slot, node), row.namespaces[node]?.commit]
  if (logged === undefined || found === logged) return false
  return found === undefined || (yield* slot.git.isAncestor(found, logged))
})

/**
 * Writes the refs that the log holds and Git lacks. A namespace is left alone if another program has moved it on, or
 * if Git has pruned objects that its refs did not yet lead to.
 */
const finishRefs = Effect.fnUntraced(function* (slot: Slot, row: RepositoryRow, nodes: readonly NodeId[]) {
  const { rows } = slot.home.journal
  const writes: RefWrite[][] = []
  for (const node of nodes) {
    const isInPlace = (yield* signedRefsOnDisk(slot, node)) === row.namespaces[node]?.commit
    if (!isInPlace && !(yield* lagsBehind(slot, row, node))) continue
    const [held, wanted] = [
      yield* slot.git.refs(namespaced(node, "")),
      yield* fullNamespaceRefs(rows, row, node),
    ]
    const changes = yield* withoutSignedOnes(slot, row, node, held, Object.entries(refChanges(held, wanted)))
    const tips = changes.flatMap(([, target]) => (typeof target === "string" ? [target] : []))
    if (tips.length > 0 && !(yield* areWhole(slot, tips))) continue
    // Refs that are in place may not have reached the disk, so they are written again. A symbolic one stays so.
    const rewritten = [...wanted].filter(
      ([name, oid]) => held.get(name) === oid && name !== namespaced(node, identityRef),
    )
    writes.push(rewritten, changes)
  }
  yield* slot.git.setRefs(inWritingOrder(writes.flat()))
  // A document can ask for symbolic refs that Git cannot hold. That must not make the repository unusable.
  const top = yield* withStoredTargets(slot, yield* topLevelRefs(rows, row))
  yield* Effect.catch(slot.git.setRefs(top), () =>
    slot.git.setRefs(top.filter(([name, target]) => name === "HEAD" || typeof target === "string")),
  )
})

/** Removes a repository whose making was cut short. One that has a ref is somebody's work, and stays. */
export const discardUnfinished = Effect.fnUntraced(function* (
  slot: Slot,
): Effect.fn.Return<void, StorageFailed> {
  const { journal } = slot.home
  if ((yield* repositories.get(journal.rows, [slot.id])) !== undefined) return
  if ((yield* slot.git.exists) && (yield* slot.git.refs("refs/")).size === 0) yield* slot.git.remove
  yield* journal.commit([{ _tag: "RefsFlushed", repo: slot.id }], { sync: false })
})

/** What we last signed, if Git's signed refs do not lead to it. Peers may hold it, so to sign now could fork. */
const lostSignedRefs = Effect.fnUntraced(function* (slot: Slot, row: RepositoryRow | undefined) {
  const { id: self } = slot.home.signer
  const [found, logged] = [yield* signedRefsOnDisk(slot, self), row?.namespaces[self]?.commit]
  if (row?.fork || logged === undefined || found === logged) return undefined
  return found !== undefined && (yield* slot.git.isAncestor(logged, found)) ? undefined : logged
})

/** How the namespaces in Git differ from those in `rows`. */
const newsInStorage = Effect.fnUntraced(function* (
  slot: Slot,
  rows: Rows,
  row: RepositoryRow | undefined,
  isThorough: boolean,
) {
  const source = sourceOf(slot)
  const moves: MovedRefs[] = []
  const signings: EventOf<"RefsSigned">[] = []
  const foundBefore = isThorough ? yield* foundNamespaces.values(rows, [slot.id]) : []
  for (const namespace of new Set(
    [...(yield* slot.git.namespaces), ...namespacesOf(row), ...foundBefore].sort(),
  )) {
    const commit = yield* signedRefsOnDisk(slot, namespace)
    if (commit !== row?.namespaces[namespace]?.commit) {
      const level = commit && Result.getOrUndefined(yield* verifiedRefs(source, namespace, commit))?.level
      signings.push({
        _tag: "RefsSigned",
        repo: slot.id,
        namespace,
        origin: "disk",
        own: namespace === slot.home.signer.id,
        commit: commit ?? null,
        level: level ?? null,
      })
    } else if (row !== undefined && !isThorough) continue
    // Like Heartwood, we evaluate the refs that storage holds, signed or not: only its owner can write there.
    const refs = refChanges(
      yield* namespaceRefs(rows, slot.id, namespace),
      yield* refsOnDisk(slot, namespace),
    )
    const refCount = Object.keys(refs).length
    if (refCount > 0) moves.push({ namespace, refs })
    yield* expectChecks(source, refCount)
  }
  return { moves, signings }
})

const takeInDisk = Effect.fnUntraced(function* (slot: Slot, draft: Draft, isThorough: boolean) {
  const { rows } = draft
  const source = sourceOf(slot)
  const row = yield* repositories.get(rows, [slot.id])
  const { moves, signings } = yield* newsInStorage(slot, rows, row, isThorough)
  if (row !== undefined && moves.length + signings.length === 0) return
  const lost = yield* lostSignedRefs(slot, row)

  const identity = row === undefined ? yield* findIdentity(source, rows, moves) : undefined
  if (row === undefined && identity === undefined) {
    const message = `${slot.git.path} holds no valid identity for ${slot.id}. Move it away, and clone the repository again.`
    return yield* new StorageFailed({ reason: "damaged", message })
  }
  const found =
    identity && new Map([...(yield* slot.git.refs("refs/heads/")), ...(yield* slot.git.refs("refs/tags/"))])
  const { objects, more } = yield* feedObjects(source, rows, moves)
  slot.ownRefs = undefined
  if (identity !== undefined) yield* draft.emit(repositoryAdded(slot.id, identity))
  yield* takeIn(source, draft, { origin: "disk", moves, objects, more: Effect.interruptible(more), found })
  for (const signing of signings) yield* draft.emit(signing)
  if (lost !== undefined) yield* draft.emit({ _tag: "ForkNoticed", repo: slot.id, commit: lost })
}, Effect.scoped)

/**
 * The caller holds the lock. Unless it is thorough, this looks only at namespaces whose signed refs have moved,
 * so its cost does not grow with the repository.
 */
export const reconcile = Effect.fnUntraced(function* (
  slot: Slot,
  isThorough: boolean = false,
): Effect.fn.Return<void, SapwoodError> {
  if (slot.isReconciled && !isThorough) return
  const { journal } = slot.home
  yield* journal.settle(slot.id)
  const row = yield* repositories.get(journal.rows, [slot.id])
  const isUnflushed = (yield* unflushed.get(journal.rows, [slot.id])) !== undefined
  if (isUnflushed && row === undefined) yield* discardUnfinished(slot)
  if (!(yield* slot.git.exists)) {
    if (row !== undefined)
      yield* commitChange(slot, (draft) => draft.emit({ _tag: "RepositoryRemoved", repo: slot.id }))
    return
  }
  const self = slot.home.signer.id
  if (row === undefined) {
    if (yield* storedRepositories.get(journal.rows, [slot.id]))
      return yield* journal.damaged(`the rows of ${slot.id} are gone`)
    if (yield* isLeftOver(slot)) return
  } else if (isUnflushed && !slot.isReconciled) yield* finishRefs(slot, row, namespacesOf(row))
  // Signed refs only ever move forward, so ours were put back by accident.
  else if (yield* lagsBehind(slot, row, self)) yield* finishRefs(slot, row, [self])
  yield* commitChange(slot, (draft) => takeInDisk(slot, draft, isThorough), { isBulk: true })
  slot.isReconciled = true
})

/** Replaces all that the log says of a repository by what Git holds, unless that is not whole. Holds the lock. */
export const readAgainFromGit = Effect.fnUntraced(function* (
  slot: Slot,
): Effect.fn.Return<void, SapwoodError, Scope.Scope> {
  yield* Effect.ignore(reconcile(slot))
  const exists = yield* slot.git.exists
  const tips = exists ? [...new Set((yield* slot.git.refs("refs/")).values())] : []
  if (exists && !(yield* (yield* slot.git.quarantine(0)).isComplete(tips, { isThorough: true }))) return
  const readAgain = Effect.fnUntraced(function* (draft: Draft) {
    const before = yield* Effect.orElseSucceed(repositories.get(draft.rows, [slot.id]), () => undefined)
    yield* draft.emit({ _tag: "RepositoryRemoved", repo: slot.id })
    if (exists) yield* takeInDisk(slot, draft, true)
    if (before?.fork) yield* draft.emit({ _tag: "ForkNoticed", repo: slot.id, commit: before.fork.commit })
  })
  yield* commitChange(slot, readAgain, { isBulk: true, repeats: true })
}, Effect.scoped)

/** Reconciles if another program has signed for this key meanwhile, so that we never sign a fork of that. */
export const reconcileOwn = Effect.fnUntraced(function* (slot: Slot): Effect.fn.Return<void, SapwoodError> {
  const { journal, signer } = slot.home
  const logged = (yield* repositories.get(journal.rows, [slot.id]))?.namespaces[signer.id]?.commit
  if (slot.isReconciled && (yield* signedRefsOnDisk(slot, signer.id)) !== logged) slot.isReconciled = false
  yield* reconcile(slot)
})
