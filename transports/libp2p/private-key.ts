/** The node's key as libp2p takes it. A handshake needs only signatures, so the secret may stay where it is. */
import { generateKeyPairFromSeed, publicKeyFromRaw } from "@libp2p/crypto/keys"
import type { Ed25519PrivateKey, Ed25519PublicKey } from "@libp2p/interface"
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import * as FiberSet from "effect/FiberSet"
import { toHex } from "../../src/core/bytes.ts"
import type { KeyUnavailable } from "../../src/core/errors.ts"
import { type NodeId, publicKeyOf } from "../../src/core/ids.ts"
import { ownProofPrefix } from "../../src/core/wire/key-proof.ts"
import type { LocalNode } from "../../src/ports/transport.ts"

const proofsRememberedMax = 16

const keyThatSigns = (id: NodeId, sign: (bytes: Uint8Array) => Promise<Uint8Array>): Ed25519PrivateKey => {
  // Every Noise handshake of an instance signs the same bytes, so strangers who dial cannot keep the signer busy.
  const proofs = new Map<string, Promise<Uint8Array>>()
  const key: Ed25519PrivateKey = {
    type: "Ed25519",
    publicKey: publicKeyFromRaw(Uint8Array.from(publicKeyOf(id))) as Ed25519PublicKey,
    get raw(): never {
      throw new Error("This node's signer does not give out its secret key.")
    },
    equals: (other) => other === key,
    sign: (data) => {
      const bytes = data.subarray()
      const name = toHex(bytes)
      const known = proofs.get(name)
      if (known !== undefined) return known
      if (proofs.size >= proofsRememberedMax) proofs.clear()
      const proof = sign(bytes)
      proofs.set(name, proof)
      proof.catch(() => proofs.delete(name))
      return proof
    },
  }
  return key
}

export const privateKeyOf = ({
  id,
  seed,
  sign,
}: LocalNode): Effect.Effect<Ed25519PrivateKey, KeyUnavailable, Scope.Scope> =>
  Effect.matchEffect(seed, {
    onSuccess: (secret) => Effect.promise(() => generateKeyPairFromSeed("Ed25519", secret)),
    onFailure: Effect.fnUntraced(function* (withheld) {
      if (sign === undefined) return yield* withheld
      // A signer that cannot sign is reported now, and not as a failure of every later handshake.
      yield* sign(new TextEncoder().encode(`${ownProofPrefix}libp2p`))
      const run = yield* FiberSet.makeRuntimePromise()
      return keyThatSigns(id, (bytes) => run(sign(bytes)))
    }),
  })
