import { keysFromSeed, sign, verify } from "#primitives/ed25519"
import { type NodeId, nodeIdFromKey, publicKeyOf } from "./ids.ts"

export const signatureSizeBytes = 64

export interface SignedMessage {
  readonly signer: NodeId
  readonly message: Uint8Array
  readonly signature: Uint8Array
}

/** Whether `signature` is `signer`'s plain Ed25519 signature of `message`. */
export type Verify = (signer: NodeId, message: Uint8Array, signature: Uint8Array) => boolean

/** The strict check: it refuses keys of small order and every non-canonical encoding. */
export const verifySignature: Verify = (signer, message, signature) =>
  signature.length === signatureSizeBytes && verify(signature, message, publicKeyOf(signer))

export interface KeyPair {
  readonly id: NodeId
  readonly sign: (message: Uint8Array) => Uint8Array
}

/** The key pair of a 32-byte seed. */
export const keyPairFromSeed = (seed: Uint8Array): KeyPair => {
  const { publicKey, privateKey } = keysFromSeed(seed)
  return { id: nodeIdFromKey(publicKey), sign: (message) => sign(message, privateKey) }
}
