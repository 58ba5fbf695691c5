import * as Effect from "effect/Effect"
import * as Result from "effect/Result"
import { KeyUnavailable, type StorageFailed } from "../../core/errors.ts"
import { ensureHomeKey, type NewKey, readHomeKey } from "./key-file.ts"
import { signWithAgent } from "./ssh-agent.ts"
import type { Signer } from "../../ports/signer.ts"
import { signerFromSeed } from "../../adapters/memory-signer.ts"

export interface SignerOptions extends NewKey {
  readonly home: string
  /** The socket of an ssh-agent, which is asked to sign when the key file cannot be unlocked. */
  readonly agentSocket?: string | undefined
  /** The secret key, if it is kept outside the home. */
  readonly keyFile?: string | undefined
  /** Whether to make a key if the home has none. */
  readonly create: boolean
}

/** A key that stays locked gives its id, and fails only when its secret is needed. A wrong passphrase fails here. */
export const openSigner = Effect.fnUntraced(function* (
  options: SignerOptions,
): Effect.fn.Return<Signer["Service"], KeyUnavailable | StorageFailed> {
  const { home, passphrase, agentSocket, keyFile } = options
  const key = yield* options.create && !keyFile ? ensureHomeKey(home, options) : readHomeKey(home, keyFile)
  if (key === undefined)
    return yield* new KeyUnavailable({ message: `${home} has no key. Create one with \`rad auth\`.` })
  const seed = yield* Effect.result(key.unlock(passphrase))
  if (Result.isSuccess(seed)) return signerFromSeed(seed.success)
  if (key.isEncrypted && passphrase) return yield* seed.failure
  const locked = key.isEncrypted
    ? new KeyUnavailable({ message: `${seed.failure.message} Give it, or add the key to ssh-agent.` })
    : seed.failure
  return {
    id: key.id,
    sign: (message) => (agentSocket ? signWithAgent(agentSocket, key.id, message) : Effect.fail(locked)),
    seed: Effect.fail(seed.failure),
  }
})
