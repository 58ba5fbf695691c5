/** Has signatures checked on another thread while the caller reads on, if there are enough of them for that to pay. */
import * as Effect from "effect/Effect"
import * as Fiber from "effect/Fiber"
import type { SignedMessage } from "../../core/signature.ts"
import type { Source } from "./read-signed-refs.ts"

const checksPerBatch = 128

interface Check extends SignedMessage {
  readonly settle: (isGenuine: boolean) => void
}

export interface SignatureChecks {
  readonly add: (check: Check) => Effect.Effect<void>
  /** Once this is done, every check has been settled. */
  readonly finish: Effect.Effect<void>
}

export const makeSignatureChecks = ({ verify, verifyAside }: Source): SignatureChecks => {
  const waiting: Check[] = []
  const running: Fiber.Fiber<void>[] = []
  const checkHere = ({ signer, message, signature, settle }: Check) =>
    settle(verify(signer, message, signature))
  return {
    add: (check) => {
      if (verifyAside === undefined) return Effect.sync(() => checkHere(check))
      if (waiting.push(check) < checksPerBatch) return Effect.void
      const batch = waiting.splice(0)
      const settled = Effect.map(verifyAside(batch), (verdicts) =>
        batch.forEach(({ settle }, index) => settle(verdicts[index] === true)),
      )
      return Effect.map(Effect.forkChild(settled), (fiber) => void running.push(fiber))
    },
    finish: Effect.suspend(() => {
      waiting.splice(0).forEach(checkHere)
      return Effect.forEach(running.splice(0), Fiber.join, { discard: true })
    }),
  }
}
