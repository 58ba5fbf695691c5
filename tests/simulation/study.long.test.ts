import { expect, test } from "vitest"
import { mergeStudies, runStudy, simulate, studyCsv, studyReport } from "../../simulations/index.ts"
import { defaultConditions } from "../../simulations/lab/conditions.ts"
import { lastLineOf, parseStudy, parseTopology } from "../../simulations/lab/files.ts"
import { neighboursIn } from "../../simulations/lab/own-topology.ts"
import { layoutOf, planOf } from "../../simulations/lab/plan.ts"

const small = { nodes: 4, topology: "line", writes: 3, warmUpMs: 5000, writeIntervalMs: 10_000 } as const
const pointsOf = async (conditions, sweep = {}, runs = 1) =>
  (await runStudy({ conditions, sweep, runs })).points

const without = (name: string) => ({ ...small, [name]: undefined })

test("a hop takes five crossings of a link, so a line's far end waits for each hop and a star's for two", async () => {
  const conditions = { ...without("topology"), nodes: 6, writes: 8, latencyMs: 200 }
  const [line, star, mesh] = await pointsOf(conditions, { topology: ["line", "star", "mesh"] })
  const hopsOf = ({ propagationMs }) =>
    [propagationMs.min, propagationMs.max].map((ms) => Math.floor(ms / 1000))
  expect([line, star, mesh].map(hopsOf)).toEqual([
    [1, 5],
    [1, 2],
    [1, 1],
  ])
  expect(line).toMatchObject({ topology: "line", deliveries: 40, missing: 0, violations: [] })
  expect(mesh.messages).toBeGreaterThan(2 * star.messages)
  expect(star.traffic.byNode.n0.sentBytes).toBeGreaterThan(3 * star.traffic.byNode.n1.sentBytes)
})

test("loss lasts the whole run, and a write that never arrives counts as the time-out", async () => {
  const [none, some, all] = await pointsOf({ ...small, timeoutMs: 200_000 }, { loss: [0, 0.5, 1] }, 2)
  expect(some.propagationMs.p50).toBeGreaterThan(none.propagationMs.p99)
  expect(all).toMatchObject({ deliveries: 18, missing: 18, propagationMs: { min: 200_000, p50: 200_000 } })
  expect(all.traffic.byKind.git.bytes).toBe(0)
})

test("one bad link is in the tail of the percentiles, and the page calls its time a lower bound", async () => {
  const links = [
    ["a", "hub"],
    ["b", "hub"],
    ["c", "hub"],
    ["d", "hub"],
  ].map((between) => ({ between }))
  const topology = { name: "mine", links: [...links, { between: ["far", "hub"], loss: 1 }] }
  const study = await runStudy({ conditions: { ...small, topology, timeoutMs: 60_000, writes: 6 } })
  for (const { author, heldAfterMs } of study.trials[0].writes) {
    const missing = Object.keys(heldAfterMs).filter((name) => heldAfterMs[name] === null)
    expect(missing.toSorted()).toEqual(author === "far" ? ["a", "b", "c", "d", "hub"] : ["far"])
  }
  expect(study.points[0].propagationMs.p50).toBeLessThan(1000)
  expect(study.points[0]).toMatchObject({ propagationMs: { p90: 60_000 }, everywhereMs: { min: 60_000 } })
  expect(studyReport(study)).toContain("&#62; 60.0 s")
})

test("a network that cannot even be set up breaks a law, and all its writes are missing", async () => {
  const [point] = await pointsOf({ ...small, nodes: 2, latencyMs: 60_000 })
  expect(point).toMatchObject({ missing: 3, violations: [{ seed: 1, law: "convergence" }] })
  expect(point.propagationMs.p50).toBe(defaultConditions.timeoutMs)
})

test("bandwidth adds the time that the bytes take", async () => {
  const conditions = { ...small, nodes: 2, writeBytes: 50_000 }
  const [free, slow] = await pointsOf(conditions, { bytesPerSecond: [null, 10_000] })
  expect(slow.propagationMs.p50 - free.propagationMs.p50).toBeGreaterThan(5000)
  expect(slow.propagationMs.p50 - free.propagationMs.p50).toBeLessThan(5500)
})

test("a link that carries under 8 KiB within the fetch's time limit keeps a write from arriving", async () => {
  const conditions = {
    ...small,
    nodes: 2,
    writes: 1,
    writeBytes: 70_000,
    bytesPerSecond: 200,
    timeoutMs: 600_000,
  }
  const points = await pointsOf(conditions, { fetchTimeoutMs: [30_000, 60_000] })
  expect(points.map(({ missing }) => missing)).toEqual([1, 0])
})

test("a node refuses a timer that would make it spin", async () => {
  const starting = simulate((network) => network.node("alice", { gossip: { roundIntervalMs: 0 } }))
  await expect(starting).rejects.toThrow("roundIntervalMs")
})

test("the protocol's timers and fan-out reach the nodes", async () => {
  const conditions = { ...small, topology: "star", fanOut: 1 }
  const points = await pointsOf(conditions, { repeatDelayMs: [2000, 7000] })
  expect(points.map(({ propagationMs }) => Math.floor(propagationMs.max / 1000))).toEqual([2, 7])
})

test("under dynamic peering nodes find each other, and more peers cost more messages", async () => {
  const [few, many] = await pointsOf({ ...small, nodes: 8, topology: "dynamic" }, { dynamicPeers: [2, 8] })
  expect([few.missing, many.missing, many.deliveries]).toEqual([0, 0, 21])
  // All began with one address, and now each is one hop from every other.
  expect(many.propagationMs.max).toBeLessThan(400)
  expect(few.propagationMs.max).toBeGreaterThan(400)
  expect(many.messages).toBeGreaterThan(few.messages)
})

test("seeds and writes follow a repository's popularity, and its seeds can reach each other", async () => {
  const conditions = { ...defaultConditions, nodes: 24, topology: "line", repos: 4, writes: 5000 } as const
  const { names, links } = layoutOf(conditions, 1)
  const { seeds, writes } = planOf(conditions, 1, names, neighboursIn(links))
  expect(seeds.map(({ length }) => length)).toEqual([24, 12, 8, 6])
  for (const [rank, share] of [0.48, 0.24, 0.16, 0.12].entries())
    expect(writes.filter(({ repo }) => repo === rank).length / 5000).toBeCloseTo(share, 1)

  const { points, trials } = await runStudy({ conditions: { ...small, nodes: 6, repos: 3, writes: 24 } })
  expect(points[0].missing).toBe(0)
  const sizes = trials[0].writes.map(({ repo, heldAfterMs }) => `${repo}: ${Object.keys(heldAfterMs).length}`)
  expect(new Set(sizes)).toEqual(new Set(["0: 5", "1: 2", "2: 1"]))
})

test("parts that ran different seeds merge into the whole, also from their files", async () => {
  const design = { conditions: { ...small, nodes: 3 }, sweep: { loss: [0, 0.3], fanOut: [null] } }
  const [whole, first, second] = [
    await runStudy({ ...design, runs: 3 }),
    await runStudy({ ...design, runs: 2 }),
    await runStudy({ ...design, seed: 3 }),
  ]
  const linesOf = (part) => [...part.trials.map((trial) => JSON.stringify(trial)), lastLineOf(part)]
  const lines = linesOf(second)
  expect(parseStudy([...lines, ...linesOf(first)].join("\n"), "both.jsonl")).toEqual(whole)
  expect(mergeStudies([parseStudy(lines.join("\n"), "b.jsonl"), first])).toEqual(whole)
  expect(() => parseStudy(lines.slice(1).join("\n"), "b.jsonl")).toThrow("one line for each of its 2 runs")
  expect(() => parseStudy(lines.slice(0, -1).join("\n"), "b.jsonl")).toThrow("does not end with the summary")
  expect(() => mergeStudies([whole, second])).toThrow("seed 3 is in two parts")
  const other = { ...second, conditions: { ...second.conditions, latencyMs: 1 } }
  expect(() => mergeStudies([first, other])).toThrow("the parts differ in latencyMs")

  const [headings, , row] = studyCsv(whole)
    .split("\n")
    .map((line) => line.split(","))
  expect(Object.fromEntries(headings.map((heading, index) => [heading, row[index]]))).toMatchObject({
    loss: "0.3",
    fanOut: "unlimited",
    seeds: "3",
    "propagationMs.p99": String(whole.points[1].propagationMs.p99),
    "bytes.git": String(whole.points[1].traffic.byKind.git.bytes),
  })
})

test("a signal ends a study after the run that is under way", async () => {
  const [controller, seen] = [new AbortController(), []]
  const onTrial = ({ seed }) => (seen.push(seed), controller.abort())
  const running = runStudy({
    conditions: { ...small, nodes: 2 },
    runs: 50,
    signal: controller.signal,
    onTrial,
  })
  await expect(running).rejects.toMatchObject({ _tag: "Aborted" })
  expect(seen).toEqual([1])
})

test.each([
  [{ loss: 0.1 }, "no option named loss"],
  [{ conditions: { los: 0.1 } }, "no parameter named los"],
  [{ conditions: { loss: 30 } }, "loss cannot be 30"],
  [{ sweep: { bytesPerSecond: ["2kB"] } }, "Give a number with no unit"],
  [
    {
      conditions: { topology: { name: "pair", links: [{ between: ["a", "b"] }] } },
      sweep: { nodes: [2, 3] },
    },
    "brings its nodes",
  ],
  [{ conditions: { topology: "ring" } }, "a topology is one of line"],
  [{ conditions: { loss: 0 }, sweep: { loss: [0] } }, "both set and swept"],
  [{ sweep: { loss: [] } }, "needs a list of values"],
  [{ sweep: { loss: [0, 0] } }, "has a value twice"],
  [{ conditions: { topology: "star" }, sweep: { nodes: [10, 200] } }, "accepts 128 connections"],
  [{ sweep: { loss: [0, 1] }, runs: 60_000 }, "the limit is 100000"],
  [{ runs: 0 }, "runs"],
])("the study %j is refused", async (options, cause) => {
  await expect(runStudy(options)).rejects.toMatchObject({
    _tag: "InvalidInput",
    message: expect.stringContaining(cause),
  })
})

test.each([
  [["a b", "c d"], {}, "no path joins a and c"],
  [["a b", "b a"], {}, "b and a are linked twice"],
  [["a a"], {}, "a is linked to itself"],
  [["a B"], {}, '"B" is not a name'],
  [["a b"], { relays: ["c"] }, 'the relay "c" is in no link'],
  [["a b"], { name: "=1+1" }, "a name of up to 64"],
  [["a b"], { nodes: [] }, "nodes"],
  [[], { links: [["a", "b"]] }, 'looks like {"links": [{"between"'],
])("the topology %j %j is refused", (pairs, more, cause) => {
  const text = JSON.stringify({ links: pairs.map((pair) => ({ between: pair.split(" ") })), ...more })
  expect(() => parseTopology(text, "mine.json")).toThrow(cause)
})
