import * as Effect from "effect/Effect"
import { expect, test, vi } from "vitest"
import { nodeIdFromKey } from "../core/ids.ts"
import * as signatures from "../core/signature.ts"
import { openThreadVerifier } from "./thread-verifier.ts"

const pair = signatures.keyPairFromSeed(Buffer.alloc(32, 7))
const neutralPoint = Buffer.concat([Buffer.of(1), Buffer.alloc(31)])
const genuine = (text: string) => ({
  signer: pair.id,
  message: Buffer.from(text),
  signature: pair.sign(Buffer.from(text)),
})
const samples = [
  genuine("pear"),
  { ...genuine("pear"), message: Buffer.from("plum") },
  genuine(""),
  // A lax check takes this for a signature of any message.
  {
    signer: nodeIdFromKey(neutralPoint),
    message: Buffer.from("pear"),
    signature: Buffer.concat([neutralPoint, Buffer.alloc(32)]),
  },
  genuine("a longer message than the others"),
]
const verdicts = [true, false, true, false, true]

const ask = (...batches: (typeof samples)[]) =>
  Effect.runPromise(
    Effect.scoped(
      Effect.flatMap(openThreadVerifier, (verify) => Effect.forEach(batches, verify, { concurrency: 8 })),
    ),
  )

test("the thread is as strict as this one, and answers each batch in its order", async () => {
  const here = vi.spyOn(signatures, "verifySignature")
  expect(await ask(samples, samples.slice(1), [])).toEqual([verdicts, verdicts.slice(1), []])
  expect(here).not.toHaveBeenCalled()
})

test("a signature of the wrong length is refused, and shifts no other", async () => {
  expect(await ask([{ ...genuine("pear"), signature: Buffer.alloc(63) }, ...samples])).toEqual([
    [false, ...verdicts],
  ])
})

test("what is asked of a thread that ends is checked here", async () => {
  const asked = await Effect.runPromise(
    Effect.scoped(
      Effect.map(openThreadVerifier, (verify) => ({ answer: Effect.runPromise(verify(samples)) })),
    ),
  )
  expect(await asked.answer).toEqual(verdicts)
})
