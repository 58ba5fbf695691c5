import * as Effect from "effect/Effect"
import { KeyUnavailable } from "../../core/errors.ts"
import { isKeyProof, ownProofPrefix } from "../../core/wire/key-proof.ts"
import type { Signer } from "../../ports/signer.ts"
import type { LocalNode } from "../../ports/transport.ts"

/** The node as a transport sees it. Peers have a say in what a handshake signs, so that is never Radicle data. */
export const localNodeOf = (
  signer: Signer["Service"],
  accept: LocalNode["accept"],
  wake = () => {},
): LocalNode => ({
  id: signer.id,
  seed: signer.seed,
  sign: (given) =>
    Effect.suspend(() => {
      const bytes = Uint8Array.from(given)
      if (isKeyProof(bytes)) return signer.sign(bytes)
      const message = `A transport may sign only proofs of the node's key. Begin the bytes with "${ownProofPrefix}".`
      return Effect.fail(new KeyUnavailable({ message }))
    }),
  accept,
  wake,
})
