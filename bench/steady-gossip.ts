/** The live heap of a seed whose peers never stop announcing, and come and go. */
import assert from "node:assert/strict"
import { fork } from "node:child_process"
import { once } from "node:events"
import { join } from "node:path"
import * as Clock from "effect/Clock"
import * as Effect from "effect/Effect"
import * as Logger from "effect/Logger"
import { openNode } from "sapwood/effect"
import { tcp } from "sapwood/transports/tcp"
import { attachNode, isRelease } from "./build.ts"
import { compared, type Row, sampleOf } from "./measure.ts"
import type { Stage } from "./stage.ts"

const peerCount = 2
const roundsPerReconnection = 20
const lookedAt = [200, 1000, 2000]

/** A peer sends its inventory at most once a second. So the peers' clock skips that second in each round. */
const skippingClock = (real: Clock.Clock, skippedMs: () => number): Clock.Clock => {
  const skippedNanos = () => BigInt(skippedMs()) * 1_000_000n
  const currentTimeMillisUnsafe = () => real.currentTimeMillisUnsafe() + skippedMs()
  const currentTimeNanosUnsafe = () => real.currentTimeNanosUnsafe() + skippedNanos()
  const monotonicTimeNanosUnsafe = () => real.monotonicTimeNanosUnsafe() + skippedNanos()
  return {
    currentTimeMillisUnsafe,
    currentTimeNanosUnsafe,
    monotonicTimeNanosUnsafe,
    currentTimeMillis: Effect.sync(currentTimeMillisUnsafe),
    currentTimeNanos: Effect.sync(currentTimeNanosUnsafe),
    monotonicTimeNanos: Effect.sync(monotonicTimeNanosUnsafe),
    sleep: (duration) => real.sleep(duration),
  }
}

/** Gives what `look` finds after each of the rounds that are looked at. */
const gossip = Effect.fnUntraced(
  function* (stage: Stage, address: string, repo: string, look: (round: number) => Promise<number>) {
    let round = 0
    const clock = skippingClock(yield* Clock.Clock, () => round * 1000)
    const peers = []
    while (peers.length < peerCount) {
      const options = { alias: "peer", home: stage.folder(), transports: [tcp()] }
      const node = yield* Effect.provideService(openNode(options), Clock.Clock, clock)
      const seed = (yield* node.connect(address)).id
      const copy = yield* node.repos.clone(repo)
      yield* (yield* copy.issues.open({ title: "Here" })).confirmed()
      peers.push({ node, seed, copy })
    }
    const found: number[] = []
    while (found.length < lookedAt.length) {
      round++
      for (const { node, copy } of peers) yield* Effect.andThen(node.announceInventory(), copy.announce())
      for (const { node, seed, copy } of round % roundsPerReconnection === 0 ? peers : []) {
        // A fetch waits for the seed, which keeps the peer from running ahead of it.
        yield* copy.fetch()
        yield* Effect.andThen(node.disconnect(seed), node.connect(address))
      }
      if (lookedAt.includes(round)) found.push(yield* Effect.promise(() => look(round)))
    }
    return found
  },
  Effect.scoped,
  Effect.provide(Logger.layer([])),
)

export async function* steadyGossip(stage: Stage): AsyncGenerator<Row> {
  if (isRelease) return
  const user = await stage.sapwood("seed")
  const founder = await user.open()
  const { id } = await founder.repos.init({ name: "orchard" })
  await founder.close()

  const seed = fork(join(import.meta.dirname, "heap-seed.ts"), [user.home])
  const exited = once(seed, "exit")
  const answer = async <A>() => (await once(seed, "message"))[0] as A
  const liveHeapMiB = async (round: number) => {
    const attached = await attachNode({ home: user.home })
    const { messagesReceived } = await attached.counters()
    await attached.close()
    assert(messagesReceived >= 2 * peerCount * round, `The seed heard only ${messagesReceived} messages.`)
    seed.send("look")
    return answer<number>()
  }
  try {
    const [early, middle, late] = await Effect.runPromise(
      gossip(stage, await answer<string>(), id, liveHeapMiB),
    )
    const row = (work: string, name: string, before = NaN) =>
      compared(work, sampleOf([late ?? NaN]), name, sampleOf([before]), "MiB")
    yield row("The live heap of a seed after 2,000 rounds of gossip from 2 peers", "200 rounds", early)
    yield row("The same heap", "1,000 rounds", middle)
  } finally {
    seed.disconnect()
    await exited
  }
}
