import { expect, test } from "vitest"
import { runScenario, simulate } from "../../simulations/index.ts"
import { percentilesOf } from "../../simulations/propagation.ts"
import { parseScenario } from "../../simulations/scenario/scenario.ts"
import { noiseFrom } from "../../simulations/world/dice.ts"

/** Alice writes once under the weather, and Bob and Carol each have a link to her. */
const writeUnder = async (weather, { description = "", heals = false, forMs = 40_000 } = {}) => {
  let startMs
  const outcome = await simulate(async (network) => {
    const alice = await network.node("alice")
    const repo = await alice.repos.init({ name: "orchard" })
    for (const name of ["bob", "carol"])
      await (await network.node(name, { connect: alice.addresses })).repos.clone(repo.id)
    await network.sleep(10_000)
    network.setWeather(weather)
    if (heals) await network.heal()
    startMs = network.now()
    await repo.issues.open({ title: "Leaks", description })
    await network.sleep(forMs)
  })
  const write = outcome.spreads.at(-1)
  expect(write.atMs - startMs).toBeGreaterThan(0)
  expect(write.atMs - startMs).toBeLessThan(50)
  return { ...outcome, ...write.heldAfterMs }
}

test("a link has its own latency, and the others keep the usual one", async () => {
  const { bob, carol } = await writeUnder({
    latencyMs: 100,
    links: [{ between: ["carol", "alice"], latencyMs: 1000 }],
  })
  // An announcement, and the round trips of a fetch.
  const crossings = Math.floor(bob / 100)
  expect(crossings).toBeGreaterThanOrEqual(3)
  expect(Math.floor(carol / 1000)).toBe(crossings)
})

test("100 kB take ten seconds at 10 kB a second, and twice that for two who share the sender's uplink", async () => {
  const description = noiseFrom(100_000)
  const apart = await writeUnder({ bytesPerSecond: 10_000 }, { description })
  const shared = await writeUnder({ uplinkBytesPerSecond: 10_000 }, { description })
  for (const delayMs of [apart.bob, apart.carol, Math.max(shared.bob, shared.carol) / 2]) {
    expect(delayMs).toBeGreaterThan(10_000)
    expect(delayMs).toBeLessThan(11_500)
  }
})

test.each([
  [{ bytesPerSecond: 2000 }, 2000],
  [{ bytesPerSecond: 400 }, 400],
  [{ bytesPerSecond: 1000, duplicated: 1, reordered: 0.5 }, 1000],
])("under %j a write of several frames arrives at the first try", async (weather, bytesPerSecond) => {
  const idealMs = (1000 * 300_000) / bytesPerSecond
  const { bob, carol } = await writeUnder(weather, { description: noiseFrom(300_000), forMs: 1.2 * idealMs })
  expect(Math.min(bob, carol)).toBeGreaterThan(idealMs / 2)
})

test("two who share a slow uplink both get a write of several frames", async () => {
  const description = noiseFrom(300_000)
  const { bob, carol } = await writeUnder({ uplinkBytesPerSecond: 2000 }, { description, forMs: 600_000 })
  expect(Math.min(bob, carol)).toBeGreaterThan(150_000)
})

test("healing ends loss unless it is lasting, and a write that never came stays in the percentiles", async () => {
  const weather = { links: [{ between: ["alice", "bob"], loss: 1 }] }
  expect((await writeUnder(weather, { heals: true })).bob).toBeLessThan(100)
  const { bob, carol, propagationMs } = await writeUnder({ ...weather, lasting: true }, { heals: true })
  expect(bob).toBeNull()
  expect(carol).toBeLessThan(100)
  expect(propagationMs.max).toBeGreaterThanOrEqual(40_000)
})

test("traffic by kind and by node adds up to the whole", async () => {
  const { traffic, bytes, messages } = await writeUnder({}, { description: noiseFrom(100_000) })
  const sum = (table, field) => Object.values(table).reduce((total, row) => total + row[field], 0)
  expect(sum(traffic.byKind, "bytes")).toBe(bytes)
  expect(sum(traffic.byKind, "frames")).toBe(messages + traffic.byKind.git.frames)
  expect([sum(traffic.byNode, "sentBytes"), sum(traffic.byNode, "receivedBytes")]).toEqual([bytes, bytes])
  expect(traffic.byKind).toMatchObject({ node: { frames: 4 }, info: { frames: 0 } })
  expect(traffic.byKind.git.bytes).toBeGreaterThan(200_000)
  expect(traffic.byNode.alice.sentBytes).toBeGreaterThan(200_000)
  expect(traffic.byNode.bob.sentBytes).toBeLessThan(20_000)
})

test("a scenario file gives a link its weather", async () => {
  const file = (between) =>
    JSON.stringify({
      version: 1,
      seed: 1,
      threshold: 1,
      weather: { links: [{ between, latencyMs: 2000 }] },
      nodes: [
        { name: "n0", dials: [] },
        { name: "n1", dials: ["n0"] },
      ],
      steps: [{ afterMs: 0, node: "n0", do: "issue.open" }],
    })
  const { violation, spreads } = await runScenario(parseScenario(file(["n0", "n1"])))
  expect(violation).toBeNull()
  expect(spreads.at(-1).heldAfterMs.n1).toBeGreaterThan(6000)
  expect(() => parseScenario(file(["n0", "n7"]))).toThrow("no node named n7")
})

test.each([
  [{ bytesPerSecond: 0 }, "bytesPerSecond"],
  [{ loss: 30 }, "loss"],
  [{ links: [{ between: ["alice", "dave"] }] }, "no node named dave"],
])("the weather %j is refused", async (weather, cause) => {
  await expect(writeUnder(weather)).rejects.toMatchObject({
    _tag: "InvalidInput",
    message: expect.stringContaining(cause),
  })
})

test("percentiles are by nearest rank", () => {
  const values = Array.from({ length: 200 }, (_, index) => 200 - index)
  expect(percentilesOf(values)).toEqual({ min: 1, p10: 20, p50: 100, p90: 180, p99: 198, max: 200 })
  expect(percentilesOf([7, 30])).toMatchObject({ p50: 7, p90: 30 })
})
