import { mkdirSync } from "node:fs"
import * as Effect from "effect/Effect"
import type { NodeOptions } from "../../api/node.ts"
import { InvalidInput, KeyUnavailable, type SapwoodError } from "../../core/errors.ts"
import type { Signer } from "../../ports/signer.ts"
import { createOnce, onDisk } from "../files.ts"
import { readHomeKey } from "../keys/key-file.ts"
import { formatPublicKey } from "../keys/openssh-key.ts"
import { homePaths } from "./home.ts"

/** A new home records the signer's public key. One that has a key takes no signer of another. */
export const adoptSigner = Effect.fnUntraced(function* (
  { home, keyFile }: NodeOptions,
  signer: Signer["Service"],
): Effect.fn.Return<Signer["Service"], SapwoodError> {
  if (keyFile !== undefined)
    return yield* new InvalidInput({ message: "Give `signer` or `keyFile`, not both: a node has one key." })
  const key = yield* readHomeKey(home)
  if (key !== undefined && key.id !== signer.id) {
    return yield* new KeyUnavailable({
      message: `${home} belongs to ${key.id}, not to ${signer.id}. Open it with the key that it was made with, or use a new home.`,
    })
  }
  const { keys, publicKey } = homePaths(home)
  const record = onDisk(`write the key in ${keys}`, async () => {
    mkdirSync(keys, { recursive: true, mode: 0o700 })
    await createOnce(publicKey, () => formatPublicKey(signer.id))
  })
  return yield* Effect.as(Effect.uninterruptible(record), signer)
})
