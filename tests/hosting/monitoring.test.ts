import { renameSync } from "node:fs"
import { join } from "node:path"
import { expect, onTestFinished, test } from "vitest"
import { serveMetrics } from "../../src/http/index.ts"
import { createNode } from "../../src/index.ts"
import { memoryStorage } from "../../src/storage/memory.ts"
import { exchange, served } from "../http/client.ts"
import { connect, listeningNode } from "../support/nodes.ts"

const monitored = async (node, options = {}) => {
  const server = await serveMetrics({ node, listen: "127.0.0.1:0", ...options })
  onTestFinished(server.close)
  const get = (path: string, headers = {}) => exchange(server.url, "GET", path, headers)
  const scrape = async () => {
    const lines = String((await get("/metrics")).bytes).split("\n")
    return Object.fromEntries(
      lines
        .filter((line) => /^\w/.test(line))
        .map((line) => [line.split(" ")[0], Number(line.split(" ")[1])]),
    )
  }
  return { url: server.url, get, scrape }
}

test("the metrics give what the node has done and holds, and name no repository or peer", async () => {
  const [seed, bob] = [
    await listeningNode("seed", { quota: { totalBytes: 2 ** 30 } }),
    await listeningNode("bob"),
  ]
  const repo = await seed.repos.init({ name: "orchard" })
  await seed.repos.init({ name: "diary", visibility: "private" })
  await bob.repos.clone(repo.id, { seeds: seed.addresses })
  const { scrape, get } = await monitored(seed)
  const [before, metrics, after] = [await seed.counters(), await scrape(), await seed.counters()]
  expect(metrics).toMatchObject({
    sapwood_repositories: 2,
    sapwood_inbound_peers: 1,
    sapwood_outbound_peers: 0,
    sapwood_connections_opened_total: 1,
    sapwood_quota_bytes: 2 ** 30,
    sapwood_repositories_bytes: (await seed.usage()).repos.reduce((sum, { sizeBytes }) => sum + sizeBytes, 0),
    sapwood_sent_bytes_total: expect.toSatisfy(
      (bytes) => bytes >= before.bytesSent && bytes <= after.bytesSent,
    ),
    'sapwood_health{status="pass"}': 1,
    'sapwood_health{status="fail"}': 0,
  })
  expect(metrics.sapwood_fetches_served_total).toBeGreaterThan(0)
  const { headers, bytes } = await get("/metrics")
  expect(headers["content-type"]).toBe("text/plain; version=0.0.4; charset=utf-8")
  expect(String(bytes)).not.toMatch(/rad:z|z6Mk|orchard|diary/)
})

test("health warns of a node that is alone, and fails while it cannot write or is closed", async () => {
  const node = await listeningNode("seed")
  const { get } = await monitored(node)
  const health = () =>
    get("/health").then(({ status, json }) => [status, json.status, json.findings?.[0]?.reason])
  expect(await health()).toEqual([200, "warn", "no-peers"])
  await connect(node, await listeningNode("bob"))
  expect(await health()).toEqual([200, "pass", undefined])

  const [storage, away] = [join(node.home, "storage"), join(node.home, "away")]
  renameSync(storage, away)
  expect(await health()).toEqual([503, "fail", "unwritable"])
  expect(String((await get("/metrics")).bytes)).toContain('sapwood_health_finding{reason="unwritable"} 1')
  renameSync(away, storage)
  expect(await health()).toEqual([200, "pass", undefined])
  await node.close()
  expect((await get("/health")).status).toBe(503)
})

test("a node with no home has metrics without sizes", async () => {
  const node = await createNode({ alias: "alice", storage: memoryStorage() })
  onTestFinished(node.close)
  const metrics = await (await monitored(node)).scrape()
  expect(metrics).toMatchObject({ sapwood_repositories: 0, 'sapwood_health_finding{reason="offline"}': 1 })
  expect(metrics).not.toHaveProperty("sapwood_log_bytes")
  await expect(node.usage()).rejects.toThrow(/needs a home/)
})

test("the monitors' server answers nothing else, and no page of another origin can read it", async () => {
  const { url, get } = await monitored(await listeningNode("seed"), { hosts: ["Seed.Internal"] })
  expect((await get("/metrics", { origin: "http://localhost:1" })).headers).not.toHaveProperty(
    "access-control-allow-origin",
  )
  const answers = [
    await get("/health?from=probe", { host: "seed.internal:9776" }),
    await get("/health", { host: "rebound.invalid" }),
    await get("/api/v1/repos"),
    await exchange(url, "POST", "/health"),
  ]
  expect(answers.map(({ status }) => status)).toEqual([200, 403, 404, 405])
})

test("the web server gives both only for a token", async () => {
  const { url, user, visitor } = await served(await listeningNode("seed"))
  for (const path of ["/metrics", "/health"]) {
    const ask = ({ headers }) => exchange(url, "GET", path, headers).then(({ status }) => status)
    expect([await ask(visitor), await ask(user)], path).toEqual([401, 200])
  }
})
