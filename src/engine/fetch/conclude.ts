/** The last stage of a fetch, and the only one that writes. */
import * as Effect from "effect/Effect"
import type { SapwoodError } from "../../core/errors.ts"
import type { Oid } from "../../core/ids.ts"
import { isLaterFork } from "../../core/replication/fork.ts"
import type { Skip } from "../../core/replication/verdict.ts"
import type { ObjectFeed } from "../../protocol/read/load-objects.ts"
import type { LogTransaction } from "../log/transaction.ts"
import type { Intake } from "../network/replicas.ts"
import { answer } from "../repository/answer.ts"
import { ingestRefs } from "../repository/ingest-refs.ts"
import { repositoryAdded } from "../repository/ingest-storage.ts"
import { commitChange, type OpenRepository } from "../repository/open-repository.ts"
import { feedObjects } from "../repository/read-news.ts"
import { reconcileOwn } from "../repository/reconcile.ts"
import { canonicalRefs, repositories, unknownRepository } from "../views/repositories.ts"
import { whileCreating } from "../write/create.ts"
import { judge, movesAndFork, type Verdict } from "./judge.ts"
import type { Candidate } from "./offers.ts"
import type { Transfer } from "./transfer.ts"

/** A vote is also logged when only its tally changes. */
const movedCanonical = Effect.fnUntraced(function* (
  { events }: LogTransaction,
  { id, shared }: OpenRepository,
) {
  const moved = new Map<string, Oid>()
  for (const event of events) {
    if (event._tag !== "CanonicalDecided" || event.target === null) continue
    const before = yield* canonicalRefs.get(shared.log.rows, [id, event.name])
    if (before?.target !== event.target) moved.set(event.name, event.target)
  }
  return [...moved]
})

const logVerdict = Effect.fnUntraced(function* (
  transaction: LogTransaction,
  { repository, source, quarantine, row, self, charges }: Transfer,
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
    const sizeBytes = charges?.get(namespace)
    if (sizeBytes) yield* transaction.emit({ _tag: "NamespaceGrew", repo, namespace, sizeBytes })
  }
  if (fork) yield* transaction.emit({ _tag: "ForkNoticed", repo, commit: fork.signed.commit })
  return yield* movedCanonical(transaction, repository)
})

const commitVerdict = Effect.fnUntraced(function* (transfer: Transfer, verdict: Verdict) {
  const { repository, source } = transfer
  const { moves, textSizeMaxBytes } = verdict
  const { objects, more } = yield* feedObjects(source, repository.shared.log.rows, moves, {
    textSizeMaxBytes,
  })
  // A caller may give up for as long as operations are being read, and then nothing is kept.
  const feed = { objects, more: Effect.interruptible(more) }
  const steps = commitChange(repository, (transaction) => logVerdict(transaction, transfer, verdict, feed), {
    isBulk: true,
  })
  const tell = (canonical: Intake["canonical"]) =>
    transfer.plan.onIntake?.({
      canonical,
      moves: moves.map(({ signed, ...move }) => ({
        ...move,
        signedBefore: transfer.row?.namespaces[move.namespace]?.commit,
        signedNow: signed.commit,
      })),
    })
  const told = Effect.uninterruptible(Effect.map(steps, tell))
  yield* verdict.founding ? whileCreating(repository, told) : told
}, Effect.scoped)

/** Whether the identity, or a namespace that the peer offered, moved in storage while the transfer ran. */
const hasMoved = (
  { row: before }: Transfer,
  { row: now }: Transfer,
  candidates: readonly Candidate[],
): boolean =>
  now?.current !== before?.current ||
  candidates.some(
    ({ namespace }) => now?.namespaces[namespace]?.commit !== before?.namespaces[namespace]?.commit,
  )

/** Commits what was planned, or judges again if anything has changed during the transfer. The caller holds the lock. */
export const conclude = Effect.fnUntraced(function* (
  transfer: Transfer,
  candidates: readonly Candidate[],
  planned: Verdict,
  incomplete: readonly Skip[],
): Effect.fn.Return<Verdict, SapwoodError> {
  const { repository } = transfer
  yield* reconcileOwn(repository)
  const now = { ...transfer, row: yield* repositories.get(repository.shared.log.rows, [repository.id]) }
  // What the peer left out of its packs went with the repository.
  if (transfer.row !== undefined && now.row === undefined) return yield* unknownRepository(repository.id)

  // Only namespaces whose data was fetched can be taken, whatever has changed meanwhile.
  const fetched = new Set(movesAndFork(planned).map(({ namespace }) => namespace))
  const verdict =
    incomplete.length > 0 || hasMoved(transfer, now, candidates)
      ? yield* judge(
          now,
          candidates.filter(({ namespace }) => fetched.has(namespace)),
          [...planned.skipped, ...incomplete],
        )
      : planned

  const isNews =
    verdict.fork && (yield* answer(now.quarantine, isLaterFork(verdict.fork.signed, now.row?.fork?.commit)))
  const newFork = isNews ? verdict.fork : undefined
  if (verdict.moves.length > 0 || newFork) yield* commitVerdict(now, { ...verdict, fork: newFork })
  // No ref leads to the objects of a known fork, so Git may have pruned them.
  else if (verdict.fork) yield* transfer.quarantine.accept
  return verdict
})
