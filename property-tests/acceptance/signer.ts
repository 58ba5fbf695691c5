import { deepStrictEqual, ok, strictEqual } from "node:assert"
import * as Effect from "effect/Effect"
import * as Result from "effect/Result"
import { signerFromPromises } from "../../src/adapters/promised-signer.ts"
import { toHex } from "../../src/core/bytes.ts"
import { keyPairFromSeed, verifySignature } from "../../src/core/signature.ts"
import type { PromisedSigner, Signer } from "../../src/ports/signer.ts"
import { type AcceptanceCase, casesOf, type MakeAdapter } from "./acceptance-case.ts"

const messages = [0, 1, 64, 100_000].map((length) => Uint8Array.from({ length }, (_, index) => index % 251))

type MakePromisedSigner = () => PromisedSigner | Promise<PromisedSigner>

const portFrom = (make: MakePromisedSigner) =>
  Effect.flatMap(
    Effect.promise(async () => make()),
    signerFromPromises,
  )

/** The laws of a signer that is able to sign. `make` gives a `{ publicKey, sign }`, or is an Effect that gives the port. */
export const signerAcceptance = (
  make: MakeAdapter<Signer["Service"]> | MakePromisedSigner,
): readonly AcceptanceCase[] =>
  casesOf<Signer["Service"]>(Effect.isEffect(make) ? make : portFrom(make), {
    *"a signature is plain Ed25519 by the signer's id, over that message alone"({ id, sign }) {
      for (const message of messages) {
        const signature = yield* sign(message)
        ok(verifySignature(id, message, signature))
        ok(!verifySignature(id, Uint8Array.from([...message, 0]), signature))
      }
    },

    *"overlapping calls each get the signature that they would get alone"({ sign }) {
      const alone = yield* Effect.forEach(messages, sign)
      const together = yield* Effect.forEach(messages, sign, { concurrency: "unbounded" })
      deepStrictEqual(together.map(toHex), alone.map(toHex))
    },

    *"the seed is that of the id, or is refused as unavailable"({ id, seed }) {
      const given = yield* Effect.result(seed)
      if (Result.isFailure(given)) return strictEqual(given.failure._tag, "KeyUnavailable")
      strictEqual(keyPairFromSeed(given.success).id, id)
      given.success.fill(0)
      strictEqual(keyPairFromSeed(yield* seed).id, id, "a caller that wipes its copy must not wipe the key")
    },
  })
