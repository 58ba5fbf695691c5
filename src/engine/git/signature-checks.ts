/** Has signatures checked on another thread while the caller reads on, if there are enough of them for that to pay. */
import * as Effect from "effect/Effect"
import * as Fiber from "effect/Fiber"
import type { SignedMessage } from "../../core/signature.ts"
import type { VerifyAside } from "../../ports/signer.ts"
import type { Source } from "./read-signed-refs.ts"

const checksPerBatch = 128
// Enough that the other thread does not stand idle while this one is busy.
const batchesAsideMax = 3
const checksPerTurn = 64

export interface Check extends SignedMessage {
  readonly settle: (isGenuine: boolean) => void
}

export interface SignatureChecks {
  readonly add: (checks: readonly Check[]) => Effect.Effect<void>
  /** Once this is done, every check has been settled. */
  readonly finish: Effect.Effect<void>
}

export const makeSignatureChecks = ({ verify, verifyAside }: Source): SignatureChecks => {
  const waiting: Check[] = []
  const running: Fiber.Fiber<void>[] = []
  const checkHere = ({ signer, message, signature, settle }: Check) =>
    settle(verify(signer, message, signature))
  let asideCount = 0
  const checkAside = Effect.fnUntraced(function* (verifyAll: VerifyAside) {
    while (waiting.length >= checksPerBatch) {
      const batch = waiting.splice(-checksPerBatch)
      const verdicts = yield* verifyAll(batch)
      batch.forEach(({ settle }, index) => settle(verdicts[index] === true))
    }
    asideCount--
  })
  return {
    add: Effect.fnUntraced(function* (checks) {
      if (verifyAside === undefined) return checks.forEach(checkHere)
      waiting.push(...checks)
      while (waiting.length >= checksPerBatch && asideCount < batchesAsideMax) {
        asideCount++
        running.push(yield* Effect.forkChild(checkAside(verifyAside), { startImmediately: true }))
      }
    }),
    // With nothing left to read, this thread takes its share.
    finish: Effect.gen(function* () {
      while (waiting.length > 0) {
        waiting.splice(-checksPerTurn).forEach(checkHere)
        if (waiting.length > 0) yield* Effect.yieldNow
      }
      for (const fiber of running.splice(0)) yield* Fiber.join(fiber)
    }),
  }
}
