import * as Effect from "effect/Effect"
import * as Scope from "effect/Scope"
import { expect, test } from "vitest"
import { makeSignatureChecks } from "./signature-checks.ts"

const isGenuine = (message: Uint8Array) => message[0] % 3 !== 0

test.for([
  [5, 0],
  [128, 0],
  [3000, 0],
  [3000, 30],
])("each of %i checks is settled once, when the other thread takes %i ms", async ([count, delayMs]) => {
  const settled = Array.from({ length: count }, (): boolean[] => [])
  const checks = makeSignatureChecks(
    {
      verify: (_, message) => isGenuine(message),
      verifyBatch: (batch) =>
        Effect.delay(Effect.succeed(batch.map(({ message }) => isGenuine(message))), delayMs),
    },
    Scope.makeUnsafe(),
  )
  const all = settled.map((verdicts, index) => ({
    message: Uint8Array.of(index % 255),
    settle: (verdict) => verdicts.push(verdict),
  }))
  await Effect.runPromise(
    Effect.gen(function* () {
      while (all.length > 0) yield* Effect.andThen(checks.add(all.splice(0, 100)), Effect.yieldNow)
      for (let done = 0; done < count; done += 333) {
        yield* checks.settle(done)
        expect(settled.slice(0, done).flat()).toHaveLength(done)
      }
      yield* checks.settle(checks.addedCount())
    }),
  )
  expect(settled).toEqual(settled.map((_, index) => [index % 3 !== 0]))
})

test.for([0, 1, 3])("a fault in batch %i of the other thread fails whoever waits for it", async (faulty) => {
  let batchCount = 0
  const checks = makeSignatureChecks(
    {
      verify: () => true,
      verifyBatch: (batch) =>
        Effect.delay(
          batchCount++ === faulty ? Effect.die(new Error("broken")) : Effect.succeed(batch.map(() => true)),
          1,
        ),
    },
    Scope.makeUnsafe(),
  )
  await Effect.runPromise(checks.add(Array.from({ length: 512 }, () => ({ settle: () => {} }))))
  await expect(Effect.runPromise(checks.settle(512))).rejects.toThrow("broken")
})
