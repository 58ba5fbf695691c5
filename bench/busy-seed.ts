/** A seed with 3,000 repositories and 100 connected peers. The peers are whole engines on the memory adapters. */
import { createHash } from "node:crypto"
import { join } from "node:path"
import { setTimeout as sleep } from "node:timers/promises"
import * as Effect from "effect/Effect"
import { openLevelEventLog } from "../src/node/level/event-log.ts"
import { createNode, type RadicleNode } from "sapwood"
import { memoryStorage } from "sapwood/storage/memory"
import { tcp } from "sapwood/transports/tcp"
import { attachNode } from "./build.ts"
import { alone, compared, inTurn, type Row, sampleOf, timed } from "./measure.ts"
import { type Daemon, type Stage, until } from "./stage.ts"

const [repoCount, peerCount, reposPerPeer] = [3000, 100, 3]

/** Peers send their inventory at most once a second. */
const gossipIntervalMs = 1100

const startPeer = (seed: number, index: number): Promise<RadicleNode> =>
  createNode({
    alias: `peer-${index}`,
    storage: memoryStorage(),
    keySeed: createHash("sha256").update(`${seed} peer ${index}`).digest(),
    transports: [tcp()],
  })

const eventCountIn = (home: string): Promise<number> =>
  Effect.runPromise(
    Effect.scoped(
      Effect.flatMap(openLevelEventLog(join(home, "sapwood")), (log) =>
        Effect.map(log.events(0, Infinity), ({ length }) => length),
      ),
    ),
  )

const seedOf = async (stage: Stage) => {
  const user = await stage.sapwood("seed")
  const founder = await user.open()
  const ids: string[] = []
  while (ids.length < repoCount) ids.push((await founder.repos.init({ name: `repo-${ids.length}` })).id)
  await founder.close()
  return { user, founder, ids }
}

export async function* largeSeed(stage: Stage): AsyncGenerator<Row> {
  const { user } = await seedOf(stage)
  const { ready } = await inTurn(3, {
    ready: async () => {
      let daemon!: Daemon
      const tookMs = await timed(async () => (daemon = await user.start({ relay: "always" })))
      await daemon.stop()
      return tookMs
    },
  })
  yield alone("A seed of 3,000 repositories is ready", ready)
}

export async function* busySeed(stage: Stage): AsyncGenerator<Row> {
  const { user, founder, ids } = await seedOf(stage)
  const peers = await Promise.all(
    Array.from({ length: peerCount }, (_, index) => startPeer(stage.seed, index)),
  )
  /** Starts the seed, connects every peer, and keeps up the gossip for some rounds. */
  const serve = async (rounds: number) => {
    const daemon = await user.start({ relay: "always" })
    for (const [index, peer] of peers.entries()) {
      await peer.connect(daemon.addresses[0] ?? "")
      for (const id of ids.slice(index * reposPerPeer, (index + 1) * reposPerPeer))
        await peer.repos.clone(id, { seeds: [founder.id] })
    }
    const seed = await attachNode({ home: user.home })
    await until("the peers to connect", async () => (await seed.peers()).length === peerCount)
    for (let round = 0; round < rounds; round++) {
      await Promise.all(peers.map((peer) => peer.announceInventory()))
      await Promise.all(
        peers.map(async (peer, index) => (await peer.repos.get(ids[index * reposPerPeer] ?? "")).announce()),
      )
      await sleep(gossipIntervalMs)
    }
    await sleep(10_000)
    const memoryMiB = daemon.memoryMiB().now
    await Promise.all([seed.close(), daemon.stop()])
    return { memory: sampleOf([memoryMiB]), events: sampleOf([await eventCountIn(user.home)]) }
  }
  try {
    // The heap and the caches take the first twenty rounds to reach their working size.
    const [, short, long] = [await serve(0), await serve(20), await serve(200)]
    yield alone("Its memory when idle with 100 peers", short.memory, "MiB")
    yield compared(
      "Its memory after 200 rounds of gossip from them all",
      long.memory,
      "20 rounds",
      short.memory,
      "MiB",
    )
    yield compared("Its log after those 200 rounds", long.events, "20 rounds", short.events, "events")
  } finally {
    await Promise.all(peers.map((peer) => peer.close()))
  }
}
