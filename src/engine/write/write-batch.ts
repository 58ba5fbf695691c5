/**
 * Writes that arrive together take turns in one transaction, each seeing the ones before it, and share one signed-refs
 * commit and one sync. A write that fails leaves no trace, and the others go on.
 */
import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import * as Scope from "effect/Scope"
import { type SapwoodError, WriteRefused } from "../../core/errors.ts"
import type { CommitTime } from "../../core/git/commit.ts"
import { namespaced, signedRefsRef } from "../../core/git/ref-name.ts"
import { didOf, type Oid } from "../../core/ids.ts"
import { limits } from "../../core/limits.ts"
import type { Quarantine } from "../../ports/git-store.ts"
import { restoredNotice } from "../hosting/home.ts"
import type { LogTransaction } from "../log/transaction.ts"
import { commitChange, type OpenRepository } from "../repository/open-repository.ts"
import { reconcile } from "../repository/reconcile.ts"
import { repositories } from "../views/repositories.ts"
import { transactionId, usedKeys } from "../views/transactions.ts"
import { holdRefs } from "./hold-refs.ts"
import { type Key, keyTaken } from "./idempotency.ts"
import { checkedOwnRefs, ownSignedCommit } from "./own-refs.ts"
import { rejoin } from "./rejoin.ts"
import { WriteContext } from "./write-context.ts"

/** Objects from a working copy, which are kept only if the write succeeds. */
export interface ImportedCommits {
  readonly quarantine: Quarantine
  readonly sizeBytes: number
}

export interface Job<A> {
  readonly run: (context: WriteContext) => Effect.Effect<A, SapwoodError>
  readonly imported?: ImportedCommits | undefined
  /** For the one write that joins a fork. */
  readonly mendsFork?: boolean
}

/** A job with what its caller had set when it was made. */
export interface Submitted {
  readonly job: Job<unknown>
  readonly time: CommitTime
  readonly key: Key | undefined
  readonly isQuiet: boolean
}

export interface Receipt<A> {
  readonly result: A
  readonly transaction: string
}

export type Outcome = Exit.Exit<Receipt<unknown>, SapwoodError>

const writesPerTurn = 64

const forked = ({ id }: OpenRepository) =>
  new WriteRefused({
    reason: "forked",
    message:
      `This key has signed refs of ${id} that storage lacks: the home was restored from a backup, Git has lost ` +
      "them, or the key is in use elsewhere. Catch up before writing (`repo.catchUp()`, or `rad sync --catch-up`).",
  })

const runJob = Effect.fnUntraced(function* (
  context: WriteContext,
  { job: { run, imported, mendsFork }, key }: Submitted,
  keysOfBatch: Set<Oid>,
) {
  const { repository, rows, transaction } = context
  if (key && (keysOfBatch.has(key.name) || (yield* usedKeys.get(rows, [key.name])))) return yield* keyTaken()
  if ((yield* repositories.get(rows, [repository.id]))?.fork && !mendsFork) return yield* forked(repository)
  const result = yield* run(context)
  let costBytes = imported?.sizeBytes ?? 0
  context.objects.forEach(({ data }) => (costBytes += data.length))
  const submission = yield* transaction.emit({
    _tag: "WriteSubmitted",
    repo: repository.id,
    sender: didOf(context.self),
    messages: context.messages,
    costBytes,
    isSigned: !context.isUnsigned,
    ...(key && { key: { name: key.name, request: key.request, result: key.keepsResult ? result : null } }),
  })
  if (imported !== undefined) yield* imported.quarantine.accept
  if (key) keysOfBatch.add(key.name)
  return { result, submission }
})

/** Another program has moved a ref that the batch builds on. Nothing was committed. */
const lostRace = { _tag: "LostRace" } as const

const tryBatch = Effect.fnUntraced(function* (
  repository: OpenRepository,
  writes: readonly [Submitted, ...Submitted[]],
  locksFirst: boolean,
): Effect.fn.Return<Outcome[], SapwoodError | typeof lostRace, Scope.Scope> {
  const { git, shared } = repository
  const scope = yield* Effect.scope
  if (locksFirst) {
    yield* git.lockRefs?.([namespaced(shared.signer.id, signedRefsRef)]) ?? Effect.void
    yield* reconcile(repository, true)
  }
  const isAlone = writes.length === 1
  const settings = { repository, user: yield* git.user, time: writes[0].time, reader: git, isAlone }
  const ownRefs = yield* checkedOwnRefs(repository)
  const isStored = (yield* repositories.get(shared.log.rows, [repository.id])) !== undefined

  const writeAll = Effect.fnUntraced(function* (transaction: LogTransaction) {
    const batch = new WriteContext(settings, transaction, ownRefs)
    const basis = repository.isOvertaken
      ? yield* batch.attempt(rejoin)
      : { signed: yield* ownSignedCommit(repository), refs: ownRefs }
    const exits = []
    const keys = new Set<Oid>()
    let { time } = settings
    for (const next of writes) {
      time = next.time
      const reader = next.job.imported?.quarantine ?? git
      exits.push(
        yield* Effect.exit(batch.attempt((context) => runJob(context, next, keys), { time, reader })),
      )
      if (transaction.textLength() > limits.operationSizeMaxBytes) break
      if (exits.length % writesPerTurn === 0) yield* Effect.yieldNow
    }
    yield* batch.attempt((context) => context.sign(), { time })
    if (batch.objects.size > 0) yield* git.write([...batch.objects.values()])
    if (isStored && !(yield* Scope.provide(holdRefs(repository, transaction.events, basis), scope)))
      return yield* Effect.fail(lostRace)
    return { exits, refs: batch.ownRefs() }
  })

  const { exits, refs } = yield* commitChange(repository, writeAll, {
    isQuiet: writes.every(({ isQuiet }) => isQuiet),
  })
  repository.isOvertaken = false
  repository.ownRefs = { commit: yield* ownSignedCommit(repository), refs }
  return exits.map((exit) =>
    Exit.map(exit, ({ result, submission }) => ({
      result,
      transaction: transactionId(submission.sequence ?? 0),
    })),
  )
}, Effect.scoped)

/** Gives an outcome for each of the first writes: all, unless they outgrow one commit. The caller holds the lock. */
export const writeBatch = Effect.fnUntraced(function* (
  repository: OpenRepository,
  writes: readonly [Submitted, ...Submitted[]],
): Effect.fn.Return<Outcome[], SapwoodError> {
  if (repository.shared.isRestored?.())
    return yield* new WriteRefused({ reason: "forked", message: restoredNotice })
  // A lock fails the other program's signing, so only after a lost race is it taken for all the time that we write.
  for (let tries = 0; tries < limits.racedWriteTriesMax; tries++) {
    const tried = tryBatch(repository, writes, tries > 0)
    const outcomes = yield* Effect.catchTag(tried, "LostRace", () => Effect.undefined)
    if (outcomes !== undefined) return outcomes
  }
  const message = `Another program keeps moving this node's refs of ${repository.id}. Nothing was written: try again.`
  return yield* new WriteRefused({ reason: "conflict", message })
})
