/**
 * A fetch, in stages: signed refs, the identity, a verdict, and only then the data. All of it lands in
 * quarantine, and the repository's lock is taken only once the transfer is over.
 */
import * as Effect from "effect/Effect"
import * as Result from "effect/Result"
import type { FetchReport, RefUpdate } from "../../api/sync.ts"
import { issueType } from "../../core/cob/issue.ts"
import { FetchFailed, type SapwoodError } from "../../core/errors.ts"
import { cobIdIn, identityRootRef, parseCobRef } from "../../core/git/ref-name.ts"
import { isDelegate } from "../../core/identity/doc.ts"
import { identityType } from "../../core/identity/identity.ts"
import { docOf, type IdentityState, revisionAt, revisionsInOrder } from "../../core/identity/revision-tree.ts"
import type { Oid, RepoId } from "../../core/ids.ts"
import type { Refs } from "../../core/refs/signed-refs.ts"
import { judgeFetch, judgeOffer, type Skip, type Taken } from "../../core/replication/verdict.ts"
import { fetchedRefChanges, type RefChanges } from "../../core/replication/ref-changes.ts"
import { type ObjectFeed } from "../../protocol/read/load-objects.ts"
import { feedObjects, findIdentity, identityAfter } from "../repository/read-news.ts"
import { expectChecks } from "../../protocol/read/signature-checks.ts"
import type { LogTransaction } from "../log/transaction.ts"
import type { FetchPlan, Remote } from "../network/replicas.ts"
import { pauseAfter } from "../../protocol/read/pause.ts"
import { objectRow } from "../views/objects.ts"
import {
  currentDoc,
  namespaceRefs,
  namespacesOf,
  repositories,
  unknownRepository,
} from "../views/repositories.ts"
import { knownTips } from "../write/import-commits.ts"
import { whileCreating } from "../write/create.ts"
import { obtain, type Offered, readOffered, type Transfer, classifyOffer } from "./offers.ts"
import { repositoryAdded } from "../repository/ingest-storage.ts"
import { reconcileOwn } from "../repository/reconcile.ts"
import type { Registry } from "../repository/registry.ts"
import { commitChange, type OpenRepository, sourceOf } from "../repository/open-repository.ts"
import { ingestRefs } from "../repository/ingest-refs.ts"

/** A namespace to take, with how it differs from the stored one. */
interface Move extends Taken {
  readonly held: Refs
  readonly refs: RefChanges
}

interface Verdict {
  readonly moves: readonly Move[]
  readonly skipped: readonly Skip[]
  /** Signed refs of our own that this home lacks. */
  readonly fork: Move | undefined
  /** The identity, if this is a clone. */
  readonly founding: IdentityState | undefined
}

const isIdentityRef = (name: string): boolean =>
  name === identityRootRef || cobIdIn(name, identityType.name) !== undefined

const targetsOf = (moves: readonly Move[]): Oid[] =>
  moves.flatMap(({ refs }) => Object.values(refs).filter((oid) => oid !== null))

const identityTips = (offered: readonly Offered[]): Oid[] =>
  offered.flatMap(({ read }) =>
    Result.isFailure(read)
      ? []
      : [...read.success.signed.refs].filter(([name]) => isIdentityRef(name)).map(([, oid]) => oid),
  )

const moveOf = (repository: OpenRepository, taken: Taken): Effect.Effect<Move, SapwoodError> =>
  Effect.map(namespaceRefs(repository.shared.log.rows, repository.id, taken.namespace), (held) => ({
    held,
    refs: fetchedRefChanges(held, taken.signed.refs),
    ...taken,
  }))

/** Decides on the whole from the namespaces that passed on their own. */
const decide = Effect.fnUntraced(function* (
  repository: OpenRepository,
  transfer: Transfer,
  passed: readonly Move[],
  skipped: readonly Skip[],
) {
  const { source, row, plan, self } = transfer
  const { rows } = repository.shared.log
  const touchesIdentity = passed.some(({ refs }) => Object.keys(refs).some(isIdentityRef))
  const identity =
    row === undefined
      ? yield* findIdentity(source, rows, passed)
      : touchesIdentity
        ? yield* identityAfter(source, rows, row.identity, passed)
        : undefined
  const doc = identity ? docOf(revisionAt(identity, identity.head.current)) : row && currentDoc(row)
  if (doc === undefined) {
    const isOther = skipped.some(({ message }) => message.includes("another repository"))
    const causes = skipped
      .slice(0, 3)
      .map(({ namespace, message }) => ` ${namespace}: ${message}.`)
      .join("")
    const message = `What the peer sent has no signed identity that leads to ${repository.id}.${causes}`
    return yield* new FetchFailed({ reason: isOther ? "wrong-repository" : "bad-identity", message })
  }
  // Former delegates are in scope, because the vote that replaced them may be in their namespace alone.
  const accepted = identity
    ? revisionsInOrder(identity)
        .filter(({ state }) => state.status === "accepted")
        .map(docOf)
    : [doc]
  const moves = passed.filter(
    ({ namespace }) =>
      !plan.followed ||
      namespace === self ||
      plan.followed.has(namespace) ||
      accepted.some((at) => isDelegate(at, namespace)),
  )
  yield* Effect.fromResult(judgeFetch({ doc, self, stored: namespacesOf(row), taken: moves, skipped }))
  return { moves, skipped, founding: row === undefined ? identity : undefined }
})

const judge = Effect.fnUntraced(function* (
  repository: OpenRepository,
  transfer: Transfer,
  offered: readonly Offered[],
  faults: readonly Skip[] = [],
) {
  const { self, row, plan } = transfer
  const passed: Move[] = []
  const skipped = [...faults]
  let fork: Move | undefined
  for (const candidate of offered.filter(
    ({ namespace }) => !faults.some((fault) => fault.namespace === namespace),
  )) {
    const offer = yield* classifyOffer(transfer, candidate)
    const { namespace, signed, relation } = offer
    const pause = pauseAfter(Result.isSuccess(signed) ? signed.success.refs.size : 0)
    const outcome = judgeOffer(offer, plan.minimumLevel)
    yield* pause
    if (namespace === self && row !== undefined) {
      const isNews = relation === "ahead" || relation === "diverged"
      if (Result.isSuccess(signed) && isNews)
        fork = yield* moveOf(repository, { namespace, signed: signed.success })
    } else if (Result.isFailure(outcome)) skipped.push(outcome.failure)
    else if (outcome.success !== undefined) passed.push(yield* moveOf(repository, outcome.success))
    yield* pause
  }
  return { fork, ...(yield* decide(repository, transfer, passed, skipped)) } satisfies Verdict
})

/** What the peer can leave out: where the moving refs were, and where others' refs of the same objects are. */
const havesFor = Effect.fnUntraced(function* (
  repository: OpenRepository,
  { row }: Transfer,
  moves: readonly Move[],
) {
  if (row === undefined) return []
  const haves = [row.current]
  for (const { held, refs } of moves) {
    for (const name of Object.keys(refs)) {
      const object = parseCobRef(name)
      const stored =
        object && (yield* objectRow(repository.shared.log.rows, [repository.id, object.type, object.id]))
      haves.push(...(stored ? Object.values(stored.heads) : [held.get(name) ?? row.current]))
    }
  }
  // No issue leads to code.
  const isIssuesOnly = moves.every(({ refs }) =>
    Object.keys(refs).every((name) => cobIdIn(name, issueType.name)),
  )
  return isIssuesOnly ? haves : [...haves, ...(yield* knownTips(repository))]
})

const incompleteAmong = Effect.fnUntraced(function* ({ quarantine }: Transfer, moves: readonly Move[]) {
  const isWhole = (some: readonly Move[]) =>
    quarantine.isComplete([...targetsOf(some), ...some.map(({ signed }) => signed.commit)])
  const faults: Skip[] = []
  for (const move of moves.length === 0 || (yield* isWhole(moves)) ? [] : moves) {
    if (!(yield* isWhole([move])))
      faults.push({ namespace: move.namespace, reason: "incomplete", message: "objects are missing" })
  }
  return faults
})

const withFork = ({ moves, fork }: Verdict): readonly Move[] => (fork ? [...moves, fork] : moves)

const logVerdict = Effect.fnUntraced(function* (
  repository: OpenRepository,
  transaction: LogTransaction,
  { source, quarantine, row, self }: Transfer,
  { moves, fork, founding }: Verdict,
  feed: ObjectFeed,
) {
  const [repo, origin] = [repository.id, founding ? "clone" : "fetch"] as const
  if (founding) yield* transaction.emit(repositoryAdded(repo, founding))
  yield* ingestRefs(source, transaction, {
    origin,
    moves,
    notify: row?.namespaces[self] !== undefined,
    ...feed,
  })
  // Only now is it known that the operations keep to their limits.
  yield* quarantine.accept
  for (const { namespace, signed } of moves) {
    const { commit, level } = signed
    yield* transaction.emit({
      _tag: "RefsSigned",
      repo,
      namespace,
      origin,
      own: namespace === self,
      commit,
      level,
    })
  }
  if (fork) yield* transaction.emit({ _tag: "ForkNoticed", repo, commit: fork.signed.commit })
})

const commit = Effect.fnUntraced(function* (
  repository: OpenRepository,
  transfer: Transfer,
  verdict: Verdict,
) {
  const { objects, more } = yield* feedObjects(transfer.source, repository.shared.log.rows, verdict.moves)
  // A caller may give up for as long as operations are being read, and then nothing is kept.
  const feed = { objects, more: Effect.interruptible(more) }
  const steps = commitChange(
    repository,
    (transaction) => logVerdict(repository, transaction, transfer, verdict, feed),
    {
      isBulk: true,
    },
  )
  yield* verdict.founding ? whileCreating(repository, steps) : steps
}, Effect.scoped)

/** Commits what was planned, or judges again if anything has changed during the transfer. The caller holds the lock. */
const conclude = Effect.fnUntraced(function* (
  repository: OpenRepository,
  transfer: Transfer,
  offered: readonly Offered[],
  planned: Verdict,
  faults: readonly Skip[],
): Effect.fn.Return<Verdict, SapwoodError> {
  const { row } = transfer
  yield* reconcileOwn(repository)
  const now = yield* repositories.get(repository.shared.log.rows, [repository.id])
  // What the peer left out of its packs went with the repository.
  if (row !== undefined && now === undefined) return yield* unknownRepository(repository.id)
  const stands =
    faults.length === 0 &&
    now?.current === row?.current &&
    offered.every(
      ({ namespace }) => now?.namespaces[namespace]?.commit === row?.namespaces[namespace]?.commit,
    )
  // Only namespaces whose data was fetched can be taken, whatever has changed meanwhile.
  const fetched = offered.filter(({ namespace }) =>
    withFork(planned).some((move) => move.namespace === namespace),
  )
  const current = { ...transfer, row: now }
  const verdict = stands
    ? planned
    : yield* judge(repository, current, fetched, [...planned.skipped, ...faults])
  const fork = verdict.fork?.signed.commit === now?.fork?.commit ? undefined : verdict.fork
  if (verdict.moves.length > 0 || fork) yield* commit(repository, current, { ...verdict, fork })
  // No ref leads to the objects of a known fork, so Git may have pruned them.
  else if (verdict.fork) yield* transfer.quarantine.accept
  return verdict
})

const updatesOf = ({ namespace, refs, held }: Move): RefUpdate[] =>
  Object.entries(refs).map(([name, target]) => ({
    namespace,
    name,
    old: held.get(name) ?? null,
    new: target,
  }))

export const fetchRepository = Effect.fnUntraced(function* (
  registry: Registry,
  repo: RepoId,
  remote: Remote,
  plan: FetchPlan,
) {
  const { row } = (yield* registry.find(repo)) ?? {}
  const repository = registry.repository(repo)
  const quarantine = yield* repository.git.quarantine(plan.packSizeMaxBytes)
  const transfer = {
    source: sourceOf(repository, quarantine),
    quarantine,
    remote,
    plan,
    self: registry.signer.id,
    row,
  }
  const report = ({ moves, skipped, founding }: Verdict): FetchReport => ({
    repo,
    peer: remote.peer,
    cloned: founding !== undefined,
    updated: moves.flatMap(updatesOf),
    skipped,
  })

  const offered = yield* readOffered(transfer)
  yield* obtain(transfer, identityTips(offered), row && [row.current])
  const planned = yield* judge(repository, transfer, offered)
  if (withFork(planned).length === 0) return report(planned)
  const targets = targetsOf(withFork(planned))
  yield* expectChecks(transfer.source, targets.length)
  yield* obtain(transfer, targets, yield* havesFor(repository, transfer, withFork(planned)))
  yield* plan.onTransferred
  const faults = yield* incompleteAmong(transfer, withFork(planned))
  return report(yield* repository.lock.withPermit(conclude(repository, transfer, offered, planned, faults)))
}, Effect.scoped)
