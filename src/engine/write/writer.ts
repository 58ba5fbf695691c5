/** Each repository's queue of local writes. Those that are waiting when it is free go as one batch. */
import * as Deferred from "effect/Deferred"
import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import * as FiberSet from "effect/FiberSet"
import type * as Scope from "effect/Scope"
import type { SapwoodError } from "../../core/errors.ts"
import type { CommitTime } from "../../core/git/commit.ts"
import { limits } from "../../core/limits.ts"
import { Caller, commitTime, type TimeOptions } from "../caller.ts"
import type { OpenRepository } from "../repository/open-repository.ts"
import { reconcileOwn } from "../repository/reconcile.ts"
import { CurrentKey } from "./idempotency.ts"
import { type Job, type Outcome, type Receipt, type Submitted, writeBatch } from "./write-batch.ts"

type Submit = <A>(repository: OpenRepository, job: Job<A>) => Effect.Effect<Receipt<A>, SapwoodError>

export interface Writer {
  readonly submit: Submit
  /** For a caller that holds the repository's lock. */
  readonly runAlone: Submit
  /** What a commit that is made now is dated. */
  readonly time: Effect.Effect<CommitTime, SapwoodError>
}

interface Queued extends Submitted {
  readonly done: Deferred.Deferred<Receipt<unknown>, SapwoodError>
}

/** Writes the first of a queue, tells each how it went, and puts back those that did not fit. */
const writeNext = Effect.fnUntraced(function* (repository: OpenRepository, queue: Queued[]) {
  const [first, ...others] = queue.splice(0, limits.writesPerCommitMax)
  if (first === undefined) return
  const taken = [first, ...others] as const
  const whole = yield* Effect.exit(Effect.andThen(reconcileOwn(repository), writeBatch(repository, taken)))
  const outcomes = Exit.isSuccess(whole) ? whole.value : taken.map((): Outcome => Exit.failCause(whole.cause))
  queue.unshift(...taken.slice(outcomes.length))
  outcomes.forEach((outcome, index) => Deferred.doneUnsafe((taken[index] as Queued).done, outcome))
}, Effect.uninterruptible)

export const makeWriter = Effect.fnUntraced(function* (
  options: TimeOptions,
): Effect.fn.Return<Writer, never, Scope.Scope> {
  const fork = yield* FiberSet.makeRuntime()
  const queues = new Map<OpenRepository, Queued[]>()

  const submitted = (job: Job<unknown>): Effect.Effect<Submitted, SapwoodError> =>
    Effect.map(Effect.all([commitTime(options), Caller, CurrentKey]), ([time, { announce }, key]) => ({
      job,
      time,
      key,
      isQuiet: announce === false,
    }))

  const drain = Effect.fnUntraced(function* (repository: OpenRepository, queue: Queued[]) {
    // Calls made in the same turn of the event loop get to join the first batch.
    yield* Effect.yieldNow
    while (queue.length > 0) yield* repository.lock.withPermit(writeNext(repository, queue))
    queues.delete(repository)
  })

  const enqueue = (repository: OpenRepository, write: Submitted) => {
    const queued: Queued = { done: Deferred.makeUnsafe(), ...write }
    const queue = queues.get(repository) ?? []
    queue.push(queued)
    if (!queues.has(repository)) {
      queues.set(repository, queue)
      fork(drain(repository, queue))
    }
    // A write that has begun is using what its caller imported, so the caller stays until it ends.
    return Effect.onInterrupt(Deferred.await(queued.done), () => {
      if (!queue.includes(queued)) return Effect.asVoid(Effect.exit(Deferred.await(queued.done)))
      queue.splice(queue.indexOf(queued), 1)
      return Effect.void
    })
  }
  const alone = (repository: OpenRepository, write: Submitted) =>
    Effect.flatMap(writeBatch(repository, [write]), ([outcome]) => outcome as Outcome)

  // A receipt's result is that of its own job.
  return {
    time: commitTime(options),
    submit: (repository, job) =>
      Effect.flatMap(submitted(job), (write) => enqueue(repository, write)) as never,
    runAlone: (repository, job) =>
      Effect.flatMap(submitted(job), (write) => alone(repository, write)) as never,
  }
})
