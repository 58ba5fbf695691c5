import { join } from "node:path"
import * as Effect from "effect/Effect"
import * as Logger from "effect/Logger"
import * as Metric from "effect/Metric"
import * as References from "effect/References"
import { expect, test } from "vitest"
import { openNode } from "../../src/effect.ts"
import { tcp } from "../../transports/tcp/index.ts"
import { listeningNode, temporaryFolder } from "../support/nodes.ts"

test("the network reports through Effect's logger and metrics", async () => {
  const seed = await listeningNode("seed")
  const repo = await seed.repos.init({ name: "orchard" })
  const entries = []
  const logger = Logger.make(({ fiber }) => entries.push(fiber.getRef(References.CurrentLogAnnotations)))
  const [counters, metrics] = await Effect.gen(function* () {
    const node = yield* openNode({ home: join(temporaryFolder(), "bob"), alias: "bob", transports: [tcp()] })
    yield* node.connect(seed.addresses[0])
    yield* node.repos.clone(repo.id)
    return [yield* node.counters(), yield* Metric.snapshot]
  }).pipe(Effect.scoped, Effect.provide(Logger.layer([logger])), Effect.runPromise)

  expect(entries).toContainEqual({ type: "peerConnected", node: seed.id })
  expect(entries).toContainEqual({ type: "refsFetched", node: seed.id, repo: repo.id })
  expect(counters).toMatchObject({ connectionsOpened: 1, fetchesSucceeded: 1, fetchesFailed: 0 })
  expect(metrics).toContainEqual(
    expect.objectContaining({ id: "sapwood_fetchesSucceeded", state: expect.objectContaining({ count: 1 }) }),
  )
})
