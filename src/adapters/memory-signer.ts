import * as Effect from "effect/Effect"
import { keyPairFromSeed } from "../core/signature.ts"
import type { Signer } from "../ports/signer.ts"

/** The signer of a 32-byte seed. */
export const signerFromSeed = (seed: Uint8Array): Signer["Service"] => {
  const secret = Uint8Array.from(seed)
  const { id, sign } = keyPairFromSeed(secret)
  return { id, sign: (message) => Effect.sync(() => sign(message)), seed: Effect.sync(() => secret.slice()) }
}
