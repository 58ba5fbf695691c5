/** Checks what says who a node is, before anything is written. */
import * as Effect from "effect/Effect"
import { signerFromPromises } from "../adapters/promised-signer.ts"
import type { KeyOptions } from "../api/node.ts"
import { InvalidInput } from "../core/errors.ts"
import { isAlias } from "../core/wire/message.ts"
import type { Signer } from "../ports/signer.ts"

export const aliasRule = "an alias of 1 to 32 bytes, with no space or control character"

export const checkedAlias = (alias: unknown): Effect.Effect<string, InvalidInput> => {
  if (typeof alias === "string" && isAlias(alias)) return Effect.succeed(alias)
  const message = alias === undefined ? `Give ${aliasRule}.` : `${JSON.stringify(alias)} is not ${aliasRule}.`
  return Effect.fail(new InvalidInput({ message }))
}

const isPort = (signer: KeyOptions["signer"]): signer is Signer["Service"] =>
  Effect.isEffect((signer as Partial<Signer["Service"]> | null)?.seed)

/** Gives the signer that the caller brought, if any. */
export const checkedSigner = Effect.fnUntraced(function* ({
  signer,
  keySeed,
}: KeyOptions): Effect.fn.Return<Signer["Service"] | undefined, InvalidInput> {
  if (keySeed !== undefined && keySeed?.length !== 32)
    return yield* new InvalidInput({ message: "A key's seed is 32 bytes." })
  if (signer === undefined) return undefined
  if (keySeed !== undefined)
    return yield* new InvalidInput({ message: "Give `signer` or `keySeed`, not both: a node has one key." })
  return isPort(signer) ? signer : yield* signerFromPromises(signer)
})
