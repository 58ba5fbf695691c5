/**
 * Radicle 1's handshake: the pattern of Noise XK, on Edwards points, with no tag on an empty payload. It proves
 * nothing and its keys are never used again, which is why `tcp` is not a secure transport.
 */
import { createHash, createHmac } from "node:crypto"
import * as Result from "effect/Result"
import sodium from "sodium-native"
import { type NodeId, nodeIdFromKey, publicKeyOf } from "../../src/core/ids.ts"
import { keyPairFromSeed } from "../../src/core/signature.ts"
import { decoding, malformed } from "../../src/core/wire/fields.ts"

export const [firstSizeBytes, secondSizeBytes, thirdSizeBytes] = [32, 32, 48]

// "XL" is what Heartwood hashes.
const protocolName = "Noise_XL_Edwards25519_ChaChaPoly_SHA256"

// The one encryption is the second under its key: the empty payload before it took the first nonce.
const nonce = Buffer.of(0, 0, 0, 0, 1, 0, 0, 0, 0, 0, 0, 0)

export interface Transcript {
  readonly hash: Buffer
  readonly chain: Buffer
  readonly key: Buffer
}

const sha256 = (...parts: Uint8Array[]): Buffer => createHash("sha256").update(Buffer.concat(parts)).digest()
const hmac = (key: Uint8Array, ...parts: Uint8Array[]): Buffer =>
  createHmac("sha256", key).update(Buffer.concat(parts)).digest()

const publicOf = (seed: Uint8Array): Buffer => Buffer.from(publicKeyOf(keyPairFromSeed(seed).id))

const validKey = (key: Uint8Array): Buffer =>
  key.length === 32 && sodium.crypto_core_ed25519_is_valid_point(Buffer.from(key))
    ? Buffer.from(key)
    : malformed("a key is not a valid point")

/** The signing scalar of `seed` times a point. libsodium clamps the scalar. */
const agree = (seed: Uint8Array, point: Uint8Array): Buffer => {
  const shared = Buffer.alloc(32)
  sodium.crypto_scalarmult_ed25519(
    shared,
    createHash("sha512").update(seed).digest().subarray(0, 32),
    validKey(point),
  )
  return shared
}

const begin = (responder: Uint8Array): Transcript => {
  const chain = sha256(Buffer.from(protocolName))
  return { hash: sha256(sha256(chain), responder), chain, key: Buffer.alloc(0) }
}

/** Takes in one message, the secret that it makes shared, and its empty payload. */
const mix = ({ hash, chain }: Transcript, message: Uint8Array, secret: Uint8Array): Transcript => {
  const extracted = hmac(chain, secret)
  const next = hmac(extracted, Buffer.of(1))
  return { hash: sha256(sha256(hash, message)), chain: next, key: hmac(extracted, next, Buffer.of(2)) }
}

// Bun's `node:crypto` has no ChaCha20-Poly1305. libsodium has, though its types leave it out.
type Aead = `crypto_aead_chacha20poly1305_ietf_${"encrypt" | "decrypt"}`
const aead = sodium as unknown as Record<Aead, (...parameters: (Uint8Array | null)[]) => void>

const seal = ({ key, hash }: Transcript, publicKey: Uint8Array): Buffer => {
  const sealed = Buffer.alloc(thirdSizeBytes)
  aead.crypto_aead_chacha20poly1305_ietf_encrypt(sealed, publicKey, hash, null, nonce, key)
  return sealed
}

const unseal = ({ key, hash }: Transcript, sealed: Uint8Array): Result.Result<Buffer, string> =>
  Result.try({
    try: () => {
      const publicKey = Buffer.alloc(32)
      aead.crypto_aead_chacha20poly1305_ietf_decrypt(publicKey, null, sealed, hash, nonce, key)
      return publicKey
    },
    catch: () => "the peer dialled another node's id",
  })

export interface Secrets {
  readonly seed: Uint8Array
  /** Random, and never used twice. */
  readonly ephemeralSeed: Uint8Array
}

export interface Initiation {
  readonly first: Buffer
  readonly finish: (second: Uint8Array) => Result.Result<{ third: Buffer; transcript: Transcript }, string>
}

export const initiate = (
  { seed, ephemeralSeed }: Secrets,
  responder: NodeId,
): Result.Result<Initiation, string> =>
  decoding(() => {
    const first = publicOf(ephemeralSeed)
    const sent = mix(begin(publicKeyOf(responder)), first, agree(ephemeralSeed, publicKeyOf(responder)))
    const finish: Initiation["finish"] = (second) =>
      decoding(() => {
        const transcript = mix(sent, second, agree(ephemeralSeed, second))
        return { third: seal(transcript, publicOf(seed)), transcript }
      })
    return { first, finish }
  })

export interface Response {
  readonly second: Buffer
  readonly transcript: Transcript
  /** Gives the id that the initiator claims. */
  readonly finish: (third: Uint8Array) => Result.Result<NodeId, string>
}

export const respond = (
  { seed, ephemeralSeed }: Secrets,
  first: Uint8Array,
): Result.Result<Response, string> =>
  decoding(() => {
    const second = publicOf(ephemeralSeed)
    const transcript = mix(
      mix(begin(publicOf(seed)), first, agree(seed, first)),
      second,
      agree(ephemeralSeed, first),
    )
    const finish: Response["finish"] = (third) =>
      Result.flatMap(unseal(transcript, third), (claimed) => decoding(() => nodeIdFromKey(validKey(claimed))))
    return { second, transcript, finish }
  })
