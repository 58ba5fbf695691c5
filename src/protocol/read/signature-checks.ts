/** Has signatures checked on another thread while the caller works on, if there are enough of them for that to pay. */
import * as Deferred from "effect/Deferred"
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import type { SignedMessage } from "../../core/signature.ts"
import type { VerifyBatch } from "../../ports/signer.ts"
import type { Source } from "./read-signed-refs.ts"

const checksPerBatch = 128
// Enough that the other thread does not stand idle while this one is busy.
const batchesAsideMax = 4
const checksPerTurn = 32

export interface Check extends SignedMessage {
  readonly settle: (isGenuine: boolean) => void
}

export interface SignatureChecks {
  readonly add: (checks: readonly Check[]) => Effect.Effect<void>
  readonly addedCount: () => number
  /** Once this is done, the first `count` checks have been settled. Meanwhile this thread takes its share. */
  readonly settle: (count: number) => Effect.Effect<void>
}

/** The other thread takes a while to start, so it is woken as soon as this many refs promise it work. */
export const expectChecks = (
  { verifyBatch }: Source,
  refCount: number,
): Effect.Effect<unknown, never, Scope.Scope> =>
  verifyBatch && refCount >= 2 * checksPerBatch
    ? Effect.forkScoped(verifyBatch([]), { startImmediately: true })
    : Effect.void

export const makeSignatureChecks = ({ verify, verifyBatch }: Source, scope: Scope.Scope): SignatureChecks => {
  const waiting: Check[] = []
  /** The number of the first check of each batch that the other thread has. */
  const aside = new Set<number>()
  /** Done at the other thread's next answer. If asking it fails, this stays failed. */
  let answered = Deferred.makeUnsafe<void>()
  let addedCount = 0
  const firstWaiting = () => addedCount - waiting.length

  const checkHere = ({ signer, message, signature, settle }: Check) =>
    settle(verify(signer, message, signature))
  const checkAside = Effect.fnUntraced(
    function* (verifyAll: VerifyBatch) {
      while (waiting.length >= checksPerBatch) {
        const first = firstWaiting()
        const batch = waiting.splice(0, checksPerBatch)
        aside.add(first)
        const verdicts = yield* verifyAll(batch)
        batch.forEach(({ settle }, index) => settle(verdicts[index] === true))
        aside.delete(first)
        const awaited = answered
        if (!Deferred.isDoneUnsafe(awaited)) answered = Deferred.makeUnsafe()
        Deferred.doneUnsafe(awaited, Effect.void)
      }
    },
    Effect.onError((cause) => Deferred.failCause(answered, cause)),
  )

  return {
    addedCount: () => addedCount,
    add: Effect.fnUntraced(function* (checks) {
      addedCount += checks.length
      if (verifyBatch === undefined) return checks.forEach(checkHere)
      waiting.push(...checks)
      while (waiting.length >= checksPerBatch && aside.size < batchesAsideMax)
        yield* Effect.forkIn(checkAside(verifyBatch), scope, { startImmediately: true })
    }),
    settle: Effect.fnUntraced(function* (count) {
      const isDone = () => Math.min(firstWaiting(), ...aside) >= count
      while (!isDone()) {
        if (waiting.length === 0) yield* Deferred.await(answered)
        waiting.splice(0, checksPerTurn).forEach(checkHere)
        if (!isDone()) yield* Effect.yieldNow
      }
    }),
  }
}
