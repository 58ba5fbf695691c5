import * as Effect from "effect/Effect"
import { expect, test } from "vitest"
import { didOf, publicKeyOf } from "../core/ids.ts"
import { keyPairFromSeed, verifySignature } from "../core/signature.ts"
import { signerFromPromises } from "./promised-signer.ts"

const [key, other] = [1, 2].map((byte) => keyPairFromSeed(new Uint8Array(32).fill(byte)))
const message = Uint8Array.of(1, 2, 3)
const signing = (signer) => Effect.flatMap(signerFromPromises(signer), ({ sign }) => sign(message))
const failureOf = (signer) => Effect.runPromise(Effect.uninterruptible(Effect.flip(signing(signer))))

test("a public key is its bytes, its node id or its DID", async () => {
  const bytes = Uint8Array.from(publicKeyOf(key.id))
  for (const publicKey of [bytes, bytes.buffer, key.id, didOf(key.id)]) {
    const signature = await Effect.runPromise(signing({ publicKey, sign: key.sign }))
    expect(verifySignature(key.id, message, signature)).toBe(true)
  }
})

test.each([
  ["is { publicKey, sign }", null],
  ["is { publicKey, sign }", { publicKey: key.id }],
  ["32 bytes", { publicKey: new Uint8Array(44), sign: key.sign }],
  ["32 bytes", { publicKey: "alice", sign: key.sign }],
  ["timeoutMs", { publicKey: key.id, sign: key.sign, timeoutMs: Number.NaN }],
])("what is no signer is refused: %s", async (cause, signer) => {
  expect(await failureOf(signer)).toMatchObject({
    _tag: "InvalidInput",
    message: expect.stringContaining(cause),
  })
})

test.each([
  ["failed: quota", () => Promise.reject(new Error("quota"))],
  ["failed: Unexpected", () => JSON.parse("")],
  ["no bytes", async () => "c2ln"],
  ["63 bytes", async (bytes) => key.sign(bytes).subarray(1)],
  ["not valid", async (bytes) => other.sign(bytes)],
  ["not valid", async (bytes) => key.sign(bytes.fill(0))],
])("a bad answer is named: %s", async (cause, sign) => {
  expect(await failureOf({ publicKey: key.id, sign })).toMatchObject({
    _tag: "KeyUnavailable",
    message: expect.stringContaining(cause),
  })
})

test("a signer that hangs is given up, and is told so", async () => {
  const signals = []
  const sign = (_, { signal }) => new Promise(() => signals.push(signal))
  expect((await failureOf({ publicKey: key.id, sign, timeoutMs: 20 })).message).toMatch(/within 20 ms/)
  expect(signals.map(({ aborted }) => aborted)).toEqual([true])
})
