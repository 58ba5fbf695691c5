/**
 * Local writes. Those that arrive together take turns in one transaction, each seeing the ones before it, and
 * share one signed-refs commit and one sync. A write that fails leaves no trace, and the others go on.
 */
import * as Chunk from "effect/Chunk"
import * as Deferred from "effect/Deferred"
import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import * as FiberSet from "effect/FiberSet"
import type * as Scope from "effect/Scope"
import { type SapwoodError, WriteRefused } from "../../core/errors.ts"
import type { CommitTime } from "../../core/git/commit.ts"
import { didOf } from "../../core/ids.ts"
import { limits } from "../../core/limits.ts"
import type { Quarantine } from "../../ports/git-store.ts"
import { Caller, commitTime, type TimeOptions } from "../caller.ts"
import type { LogTransaction } from "../log/transaction.ts"
import type { PendingEvent } from "../log/pending.ts"
import { repositories } from "../views/repositories.ts"
import { transactionId } from "../views/transactions.ts"
import { ownSignedCommit, takeOwnRefs } from "./own-refs.ts"
import { reconcileOwn } from "../repository/reconcile.ts"
import { commitChange, type OpenRepository } from "../repository/open-repository.ts"
import { type Batch, WriteContext } from "./write-context.ts"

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

export interface Receipt<A> {
  readonly result: A
  readonly transaction: string
}

export interface Writer {
  readonly submit: <A>(repository: OpenRepository, job: Job<A>) => Effect.Effect<Receipt<A>, SapwoodError>
  /** For a caller that holds the repository's lock. */
  readonly runAlone: <A>(repository: OpenRepository, job: Job<A>) => Effect.Effect<Receipt<A>, SapwoodError>
}

interface Queued {
  readonly job: Job<unknown>
  readonly time: CommitTime
  readonly isQuiet: boolean
  readonly done: Deferred.Deferred<Receipt<unknown>, SapwoodError>
}

const writesPerTurn = 64

const forked = (repository: OpenRepository) =>
  new WriteRefused({
    reason: "forked",
    message:
      `This key has signed refs of ${repository.id} that storage lacks: the home was restored from a backup, Git has lost ` +
      "them, or the key is in use elsewhere. Catch up before writing (`repo.catchUp()`, or `rad sync --catch-up`).",
  })

const runJob = Effect.fnUntraced(function* (
  repository: OpenRepository,
  batch: Batch,
  transaction: LogTransaction,
  { job, time }: Queued,
) {
  if ((yield* repositories.get(transaction.rows, [repository.id]))?.fork && !job.mendsFork)
    return yield* forked(repository)
  const context = new WriteContext(
    repository,
    batch,
    transaction,
    time,
    job.imported?.quarantine ?? repository.git,
  )
  const result = yield* job.run(context)
  const { messages, costBytes, isUnsigned } = context
  const submission = yield* transaction.emit({
    _tag: "WriteSubmitted",
    repo: repository.id,
    sender: didOf(context.self),
    messages,
    costBytes: costBytes + (job.imported?.sizeBytes ?? 0),
    isSigned: !isUnsigned,
  })
  if (job.imported !== undefined) yield* job.imported.quarantine.accept
  context.finish()
  return { result, submission }
})

const runBatch = Effect.fnUntraced(function* (repository: OpenRepository, queued: readonly Queued[]) {
  const ownRefs = yield* takeOwnRefs(repository)
  const batch: Batch = {
    user: yield* repository.git.user,
    objects: new Map(),
    ownRefs,
    isUnsigned: false,
    unlogged: Chunk.empty(),
  }

  const outcomes = yield* commitChange(
    repository,
    Effect.fnUntraced(function* (transaction) {
      const exits: Exit.Exit<{ result: unknown; submission: PendingEvent }, SapwoodError>[] = []
      for (const next of queued) {
        exits.push(yield* Effect.exit(transaction.attempt((part) => runJob(repository, batch, part, next))))
        if (exits.length % writesPerTurn === 0) yield* Effect.yieldNow
      }
      const context = new WriteContext(
        repository,
        batch,
        transaction,
        (queued.at(-1) as Queued).time,
        repository.git,
      )
      yield* context.sign()
      context.finish()
      if (batch.objects.size > 0) yield* repository.git.write([...batch.objects.values()])
      return exits
    }),
    { isQuiet: queued.every(({ isQuiet }) => isQuiet) },
  )
  repository.ownRefs = { commit: yield* ownSignedCommit(repository), refs: ownRefs }
  return outcomes.map((exit) =>
    Exit.map(exit, ({ result, submission }) => ({
      result,
      transaction: transactionId(submission.sequence ?? 0),
    })),
  )
})

const settle = (
  queued: readonly Queued[],
  batch: Effect.Effect<Exit.Exit<Receipt<unknown>, SapwoodError>[], SapwoodError>,
): Effect.Effect<void> =>
  Effect.map(Effect.exit(batch), (whole) =>
    queued.forEach(({ done }, index) =>
      Deferred.doneUnsafe(
        done,
        Exit.isSuccess(whole) ? (whole.value[index] ?? Effect.interrupt) : Effect.failCause(whole.cause),
      ),
    ),
  )

export const makeWriter = Effect.fnUntraced(function* (
  options: TimeOptions,
): Effect.fn.Return<Writer, never, Scope.Scope> {
  const fork = yield* FiberSet.makeRuntime()
  const queues = new Map<OpenRepository, Queued[]>()

  const enqueue = (job: Job<unknown>): Effect.Effect<Queued, SapwoodError> =>
    Effect.zipWith(commitTime(options), Caller, (time, { announce }) => ({
      job,
      time,
      isQuiet: announce === false,
      done: Deferred.makeUnsafe(),
    }))

  const drain = Effect.fnUntraced(function* (repository: OpenRepository, queue: Queued[]) {
    // Calls made in the same turn of the event loop get to join the first batch.
    yield* Effect.yieldNow
    const next = Effect.suspend(() => {
      const taken = queue.splice(0, limits.writesPerCommitMax)
      return taken.length === 0
        ? Effect.void
        : settle(taken, Effect.andThen(reconcileOwn(repository), runBatch(repository, taken)))
    })
    while (queue.length > 0) yield* repository.lock.withPermit(Effect.uninterruptible(next))
    queues.delete(repository)
  })

  const outcome = <A>({ done }: Queued) => Deferred.await(done) as Effect.Effect<Receipt<A>, SapwoodError>

  return {
    submit: <A>(repository: OpenRepository, job: Job<A>) =>
      Effect.flatMap(enqueue(job), (queued) => {
        const queue = queues.get(repository) ?? []
        queue.push(queued)
        if (!queues.has(repository)) {
          queues.set(repository, queue)
          fork(drain(repository, queue))
        }
        // A write that has begun is using what its caller brought, so the caller stays until it ends.
        return Effect.onInterrupt(outcome<A>(queued), () => {
          if (!queue.includes(queued)) return Effect.asVoid(Effect.exit(outcome(queued)))
          queue.splice(queue.indexOf(queued), 1)
          return Effect.void
        })
      }),
    runAlone: <A>(repository: OpenRepository, job: Job<A>) =>
      Effect.flatMap(enqueue(job), (queued) =>
        Effect.andThen(settle([queued], runBatch(repository, [queued])), outcome<A>(queued)),
      ),
  }
})
