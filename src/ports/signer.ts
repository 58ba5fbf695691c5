import * as Context from "effect/Context"
import type * as Effect from "effect/Effect"
import type { KeyUnavailable } from "../core/errors.ts"
import type { NodeId } from "../core/ids.ts"
import { type SignedMessage, type Verify, verifySignature } from "../core/signature.ts"

/** The node's key. Its id is known even while the secret is locked, so reading needs no passphrase. */
export class Signer extends Context.Service<
  Signer,
  {
    readonly id: NodeId
    readonly sign: (message: Uint8Array) => Effect.Effect<Uint8Array, KeyUnavailable>
    /** The 32-byte secret, which the handshake of `tcp` needs. An agent or a KMS does not give it out. */
    readonly seed: Effect.Effect<Uint8Array, KeyUnavailable>
  }
>()("sapwood/Signer") {}

/** An Ed25519 key that the application keeps. The node never sees its secret. */
export interface PromisedSigner {
  /** Its 32 bytes, or the node id or DID that spells them. */
  readonly publicKey: Uint8Array | ArrayBuffer | string
  /** The plain Ed25519 signature of `bytes`. Calls may overlap. `signal` fires when the node stops waiting. */
  sign(
    bytes: Uint8Array<ArrayBuffer>,
    options: { readonly signal: AbortSignal },
  ): PromiseLike<Uint8Array | ArrayBuffer> | Uint8Array
  /** How long one signature may take. The default is 30 seconds. */
  readonly timeoutMs?: number | undefined
}

/** How signatures are checked. The check is pure, so nodes in one process may share its results. */
export const Verifier = Context.Reference<Verify>("sapwood/Verifier", { defaultValue: () => verifySignature })

/** The same check for many messages, away from the caller's thread. */
export type VerifyBatch = (messages: readonly SignedMessage[]) => Effect.Effect<boolean[]>

export const BatchVerifier = Context.Reference<VerifyBatch | undefined>("sapwood/AsideVerifier", {
  defaultValue: () => undefined,
})
