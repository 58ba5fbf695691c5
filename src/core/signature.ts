import sodium from "sodium-native"
import { asBuffer } from "./bytes.ts"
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
  signature.length === signatureSizeBytes &&
  sodium.crypto_sign_verify_detached(asBuffer(signature), asBuffer(message), publicKeyOf(signer))

export interface KeyPair {
  readonly id: NodeId
  readonly sign: (message: Uint8Array) => Uint8Array
}

/** The key pair of a 32-byte seed. */
export const keyPairFromSeed = (seed: Uint8Array): KeyPair => {
  const publicKey = Buffer.alloc(sodium.crypto_sign_PUBLICKEYBYTES)
  const secretKey = Buffer.alloc(sodium.crypto_sign_SECRETKEYBYTES)
  sodium.crypto_sign_seed_keypair(publicKey, secretKey, asBuffer(seed))
  return {
    id: nodeIdFromKey(publicKey),
    sign: (message) => {
      const signature = Buffer.alloc(signatureSizeBytes)
      sodium.crypto_sign_detached(signature, asBuffer(message), secretKey)
      return signature
    },
  }
}
