import sodium from "sodium-native"
import { asBuffer } from "./bytes.ts"

/** The signature must have 64 bytes, and the key 32. */
export const verify = (signature: Uint8Array, message: Uint8Array, publicKey: Uint8Array): boolean =>
  sodium.crypto_sign_verify_detached(asBuffer(signature), asBuffer(message), asBuffer(publicKey))

export const keysFromSeed = (seed: Uint8Array): { publicKey: Uint8Array; privateKey: Uint8Array } => {
  const publicKey = Buffer.alloc(sodium.crypto_sign_PUBLICKEYBYTES)
  const privateKey = Buffer.alloc(sodium.crypto_sign_SECRETKEYBYTES)
  sodium.crypto_sign_seed_keypair(publicKey, privateKey, asBuffer(seed))
  return { publicKey, privateKey }
}

export const sign = (message: Uint8Array, privateKey: Uint8Array): Uint8Array => {
  const signature = Buffer.alloc(sodium.crypto_sign_BYTES)
  sodium.crypto_sign_detached(signature, asBuffer(message), asBuffer(privateKey))
  return signature
}
