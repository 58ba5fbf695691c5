/** Node ids and signatures, by OpenSSL where the engine uses libsodium. */
import { createPublicKey, verify } from "node:crypto"
import { base58btc } from "multiformats/bases/base58"
import { attempt, hex } from "./git.ts"

export const nodeWithKey = (key: Uint8Array): string => base58btc.encode(Uint8Array.of(0xed, 1, ...key))
export const didOf = (node: string): string => `did:key:${node}`
export const nodeOf = (did: string): string => did.slice("did:key:".length)
export const isNode = (text: string): boolean => /^z6Mk[1-9A-HJ-NP-Za-km-z]{44}$/.test(text)

export const fromBase58 = (text: string): Uint8Array | undefined => attempt(() => base58btc.decode(text))

/** The id of the first identity document's blob. */
export const blobOfRepository = (id: string): string => hex(fromBase58(id.replace("rad:", "")) ?? Buffer.of())

/** A run asks about the same few signatures again and again. */
const verdicts = new Map<string, boolean>()
const verdictsKeptMax = 20_000

export const isSignedBy = (node: string, message: Uint8Array, signature: Uint8Array | undefined): boolean => {
  if (signature?.length !== 64) return false
  const question = `${node} ${hex(signature)} ${hex(message)}`
  if (verdicts.size > verdictsKeptMax) verdicts.clear()
  if (!verdicts.has(question)) {
    const x = Buffer.from(base58btc.decode(node).subarray(2)).toString("base64url")
    const key = createPublicKey({ format: "jwk", key: { kty: "OKP", crv: "Ed25519", x } })
    verdicts.set(question, verify(null, message, key, signature))
  }
  return verdicts.get(question) === true
}

/** Operations and votes sign the 20 bytes of an object id. */
export const signsId = (node: string, id: string, signature: Uint8Array | undefined): boolean =>
  isSignedBy(node, Buffer.from(id, "hex"), signature)
