/** The same library as on Node. WebCrypto is quicker, but each browser decides which odd signatures it accepts. */
import sodium from "libsodium-wrappers"

await sodium.ready

export const verify = (signature: Uint8Array, message: Uint8Array, publicKey: Uint8Array): boolean =>
  sodium.crypto_sign_verify_detached(signature, message, publicKey)

export const keysFromSeed = (seed: Uint8Array): { publicKey: Uint8Array; privateKey: Uint8Array } =>
  sodium.crypto_sign_seed_keypair(seed)

export const sign = (message: Uint8Array, privateKey: Uint8Array): Uint8Array =>
  sodium.crypto_sign_detached(message, privateKey)
