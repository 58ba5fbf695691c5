/** From Git to the log: takes in what another program wrote to storage. */
import * as Effect from "effect/Effect"
import * as Result from "effect/Result"
import { StorageFailed } from "../../core/errors.ts"
import { revisionAt, type IdentityState } from "../../core/identity/revision-tree.ts"
import type { RepoId } from "../../core/ids.ts"
import { RefList } from "../../core/refs/ref-list.ts"
import type { Refs } from "../../core/refs/signed-refs.ts"
import { lostSignedRefs, type SignedTips } from "../../core/replication/fork.ts"
import { hasMovedOn, isOvertaken } from "../../core/replication/overtaking.ts"
import { refChanges } from "../../core/replication/ref-changes.ts"
import { feedObjects, findIdentity } from "./read-news.ts"
import { verifiedRefs } from "../../protocol/read/read-signed-refs.ts"
import { expectChecks } from "../../protocol/read/signature-checks.ts"
import type { MovedRefs } from "../../protocol/read/walk-objects.ts"
import type { Rows } from "../log/table.ts"
import type { LogTransaction } from "../log/transaction.ts"
import type { EventOf } from "../views/events.ts"
import {
  foundNamespaces,
  namespaceRefs,
  namespacesOf,
  repositories,
  type RepositoryRow,
} from "../views/repositories.ts"
import { answer } from "./answer.ts"
import { ingestRefs } from "./ingest-refs.ts"
import { type OpenRepository, sourceOf } from "./open-repository.ts"
import { refsOnDisk, signedRefsOnDisk } from "./refs-on-disk.ts"

export const repositoryAdded = (repo: RepoId, identity: IdentityState): EventOf<"RepositoryAdded"> => ({
  _tag: "RepositoryAdded",
  repo,
  identity: identity.head.id,
  document: revisionAt(identity, identity.head.id).text,
})

/** Whether to take in our own namespace as Git has it would undo what we wrote, or show peers a fork. */
const wouldLoseOurs = Effect.fnUntraced(function* (
  repository: OpenRepository,
  { inGit, inLog }: SignedTips,
  ours: Refs,
  stored: Refs,
  signed: Refs | undefined,
) {
  const { git } = repository
  if (inLog === undefined) return false
  if (!(yield* answer(git, lostSignedRefs({ inGit, inLog }))))
    return yield* answer(git, isOvertaken(ours, stored, signed))
  const isOursHeld = (yield* git.info([inLog]))[0] !== undefined
  return repository.wasReconciled && isOursHeld && (yield* answer(git, hasMovedOn(inLog, inGit)))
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
  let ownRefs: OpenRepository["ownRefs"]
  const foundBefore = isThorough ? yield* foundNamespaces.values(rows, [repository.id]) : []
  const namespaces = [...(yield* repository.git.namespaces), ...namespacesOf(row), ...foundBefore]
  for (const namespace of new Set(namespaces.sort())) {
    const commit = yield* signedRefsOnDisk(repository, namespace)
    const tips = { inGit: commit, inLog: row?.namespaces[namespace]?.commit }
    const [isSigned, own] = [commit !== tips.inLog, namespace === repository.shared.signer.id]
    if (!isSigned && row !== undefined && !isThorough) continue
    const signed =
      isSigned && commit ? Result.getOrUndefined(yield* verifiedRefs(source, namespace, commit)) : undefined
    const [held, stored] = [
      yield* namespaceRefs(rows, repository.id, namespace),
      yield* refsOnDisk(repository, namespace),
    ]
    if (own) {
      repository.isOvertaken =
        !row?.fork && (yield* wouldLoseOurs(repository, tips, held, stored, signed?.refs))
      if (repository.isOvertaken) continue
      ownRefs = { commit, refs: RefList.of(held).with(new Map(Object.entries(refChanges(held, stored)))) }
    }
    if (isSigned)
      signings.push({
        _tag: "RefsSigned",
        repo: repository.id,
        namespace,
        origin: "disk",
        own,
        commit: commit ?? null,
        level: signed?.level ?? null,
      })
    // Like Heartwood, we evaluate the refs that storage holds, signed or not: only its owner can write there.
    const refs = refChanges(held, stored)
    const refCount = Object.keys(refs).length
    if (refCount > 0) moves.push({ namespace, refs })
    yield* expectChecks(source, refCount)
  }
  return { moves, signings, ownRefs }
})

/** Gives our own refs as they were found, if it took in any change and read them. */
export const ingestStorage = Effect.fnUntraced(function* (
  repository: OpenRepository,
  transaction: LogTransaction,
  isThorough: boolean,
) {
  const { rows } = transaction
  const source = sourceOf(repository)
  const row = yield* repositories.get(rows, [repository.id])
  const { moves, signings, ownRefs } = yield* newsInStorage(repository, rows, row, isThorough)
  if (row !== undefined && moves.length + signings.length === 0) return undefined
  const own = { inGit: ownRefs?.commit, inLog: row?.namespaces[repository.shared.signer.id]?.commit }
  const lost = ownRefs && !row?.fork ? yield* answer(repository.git, lostSignedRefs(own)) : undefined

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
  return ownRefs
}, Effect.scoped)
