import { expect, test } from "vitest"
import * as Effect from "effect/Effect"
import * as Fiber from "effect/Fiber"
import * as TestClock from "effect/testing/TestClock"
import { encodePackets } from "../../core/wire/pkt-line.ts"
import { withPackets } from "./packets.ts"

const timeoutMs = 1000

/** A peer that takes each of these times to send a line, and as long to read one. */
const peerTaking = (...delaysMs) => {
  const wait = Effect.suspend(() => Effect.sleep(delaysMs.shift()))
  return { read: Effect.as(wait, encodePackets(["line\n"])), write: () => wait, trafficBytes: () => 0 }
}

/** How it ended, and when. */
const outcomeOf = (peer, use): Promise<unknown> =>
  Effect.gen(function* () {
    const ending = Effect.match(withPackets(peer, timeoutMs, use), {
      onSuccess: () => "done",
      onFailure: ({ reason }) => reason,
    })
    const now = Effect.clockWith((clock) => clock.currentTimeMillis)
    const fiber = yield* Effect.forkChild(Effect.all([ending, now]))
    yield* TestClock.adjust(100 * timeoutMs)
    return yield* Fiber.join(fiber)
  }).pipe(Effect.provide(TestClock.layer()), Effect.runPromise)

test.each([
  ["read", (packets) => packets.next],
  ["write", (packets) => packets.write(Buffer.of(0))],
])("the time limit holds for each %s, not for all together", async (_, step) => {
  const thrice = (packets) => Effect.forEach([1, 2, 3], () => Effect.suspend(() => step(packets)))
  expect(await outcomeOf(peerTaking(999, 999, 999), thrice)).toEqual(["done", 2997])
  expect(await outcomeOf(peerTaking(700, 700, 1001), thrice)).toEqual(["stalled", 2400])
})

test("the time that we take between reads is no stall of the peer", async () => {
  const slowly = ({ next }) => Effect.all([next, Effect.sleep(5 * timeoutMs), next])
  expect(await outcomeOf(peerTaking(10, 10), slowly)).toEqual(["done", 5020])
})

test.each([
  [8191, 1000],
  [8192, 2000],
  [2 ** 30, 17_000],
])("%i bytes on the connection let a wait last %i ms", async (bytes, allowedMs) => {
  let trafficBytes = 0
  const mute = { ...peerTaking(), read: Effect.never, trafficBytes: () => trafficBytes }
  expect(await outcomeOf(mute, ({ next }) => ((trafficBytes = bytes), next))).toEqual(["stalled", allowedMs])
})

test("what one wait has earned is not kept for the next", async () => {
  let trafficBytes = 0
  const peer = { ...peerTaking(5000, 5000), trafficBytes: () => trafficBytes }
  const twice = ({ next }) => ((trafficBytes = 65_536), Effect.all([next, next]))
  expect(await outcomeOf(peer, twice)).toEqual(["stalled", 6000])
})
