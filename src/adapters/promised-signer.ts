/** A key that its owner keeps, such as in WebCrypto or a KMS. Nothing that it gives is believed unchecked. */
import * as Effect from "effect/Effect"
import { InvalidInput, KeyUnavailable } from "../core/errors.ts"
import { type NodeId, nodeIdFromKey, parsePeer } from "../core/ids.ts"
import { limits } from "../core/limits.ts"
import { signatureSizeBytes, verifySignature } from "../core/signature.ts"
import type { PromisedSigner, Signer } from "../ports/signer.ts"

export type { PromisedSigner }

const publicKeySizeBytes = 32

/** A copy, so that its giver cannot change it after the check. */
const bytesIn = (given: unknown): Uint8Array | undefined => {
  if (ArrayBuffer.isView(given))
    return new Uint8Array(given.buffer, given.byteOffset, given.byteLength).slice()
  return given instanceof ArrayBuffer ? new Uint8Array(given).slice() : undefined
}

const idOf = (publicKey: unknown): NodeId | undefined => {
  if (typeof publicKey === "string") return parsePeer(publicKey)
  const bytes = bytesIn(publicKey)
  return bytes?.length === publicKeySizeBytes ? nodeIdFromKey(bytes) : undefined
}

const checked = (id: NodeId, message: Uint8Array, given: unknown) => {
  const refuse = (what: string) => Effect.fail(new KeyUnavailable({ message: `The signer gave ${what}.` }))
  const signature = bytesIn(given)
  if (signature === undefined) return refuse("no bytes. Its `sign` must give a Uint8Array or an ArrayBuffer")
  if (signature.length !== signatureSizeBytes)
    return refuse(`${signature.length} bytes, and an Ed25519 signature has ${signatureSizeBytes}`)
  // A bad signature in our own history would make it unreadable to everyone.
  return verifySignature(id, message, signature)
    ? Effect.succeed(signature)
    : refuse(`a signature that is not valid for ${id}. Sign the bytes as they are, unhashed, with that key`)
}

const signWith = (signer: PromisedSigner, id: NodeId, timeoutMs: number) => (message: Uint8Array) =>
  Effect.tryPromise({
    try: async (signal) => signer.sign(Uint8Array.from(message), { signal }),
    catch: (error) =>
      new KeyUnavailable({
        message: `The signer failed: ${error instanceof Error ? error.message : String(error)}`,
      }),
  }).pipe(
    Effect.timeoutOrElse({
      duration: timeoutMs,
      orElse: () => new KeyUnavailable({ message: `The signer did not answer within ${timeoutMs} ms.` }),
    }),
    Effect.flatMap((given) => checked(id, message, given)),
  )

/** The port for a signer that is written with Promises. It signs nothing until it is asked to. */
export const signerFromPromises = Effect.fnUntraced(function* (
  signer: PromisedSigner,
): Effect.fn.Return<Signer["Service"], InvalidInput> {
  const invalid = (message: string) => new InvalidInput({ message })
  if (typeof signer?.sign !== "function")
    return yield* invalid(
      "A signer is { publicKey, sign }, where `sign` is a function from bytes to their signature.",
    )
  const id = idOf(signer.publicKey)
  if (id === undefined)
    return yield* invalid(
      'The signer\'s `publicKey` must be the 32 bytes of an Ed25519 key, a node id or a DID. For a CryptoKey, give crypto.subtle.exportKey("raw", publicKey). For DER, give its last 32 bytes.',
    )
  const { timeoutMs = limits.signerReplyMaxMs } = signer
  if (!(typeof timeoutMs === "number" && timeoutMs > 0))
    return yield* invalid("The signer's `timeoutMs` must be a number above 0.")
  return {
    id,
    sign: signWith(signer, id, timeoutMs),
    seed: Effect.fail(
      new KeyUnavailable({ message: "This node's signer does not give out its secret key." }),
    ),
  }
})
