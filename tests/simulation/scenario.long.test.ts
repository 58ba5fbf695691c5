import { createHash } from "node:crypto"
import { readdirSync, readFileSync } from "node:fs"
import { join } from "node:path"
import fc from "fast-check"
import { expect, test } from "vitest"
import { htmlReport, runScenario, scenarios, type Workload } from "../../simulations/index.ts"
import { shrink } from "../../simulations/scenario/arbitrary.ts"
import { scenarioOf } from "../../simulations/scenario/generate.ts"
import { formatScenario, parseScenario } from "../../simulations/scenario/scenario.ts"
import { simplificationsOf } from "../../simulations/scenario/simplify.ts"

const regressions = join(import.meta.dirname, "regressions")

test.each(readdirSync(regressions))("a scenario that once broke a law no longer does: %s", async (name) => {
  const { violation, converged } = await runScenario(
    parseScenario(readFileSync(join(regressions, name), "utf8")),
  )
  expect({ violation, converged }).toEqual({ violation: null, converged: true })
})

test("a seed gives the same trace twice, also from its file, and the digest is that of the trace", async () => {
  const traceOf = async (scenario) => {
    let trace = ""
    const { digest } = await runScenario(scenario, { onTrace: (line) => (trace += line) })
    expect(createHash("sha256").update(trace).digest("hex")).toBe(digest)
    return trace
  }
  const scenario = scenarioOf(5, { nodes: 3, writes: 12 })
  const trace = await traceOf(scenario)
  expect(await traceOf({ ...scenario, seed: 6 })).not.toBe(trace)
  expect(await traceOf(parseScenario(formatScenario(scenario)))).toBe(trace)
})

test("every scenario, and every simpler one, is a file that reads back", () => {
  const readsBack = fc.property(scenarios(), fc.nat(), (scenario, pick) => {
    const changes = simplificationsOf(scenario).flatMap((stage) => stage[pick % stage.length]?.() ?? [])
    for (const each of [scenario, ...changes]) expect(parseScenario(formatScenario(each))).toEqual(each)
  })
  fc.assert(readsBack, { seed: 1, numRuns: 60 })
})

const twoShouts: Workload = {
  operations: {
    shout: ({ repo, node }) => repo.issues.open({ title: `<b>${node.alias}</b>`, description: "" }),
  },
  invariants: {
    "<quiet>": async ({ repo }) =>
      (await repo.issues.list()).filter(({ title }) => title[0] === "<").length < 2,
  },
}

test("a broken invariant shrinks to the steps that break it, and its report keeps text as text", async () => {
  const scenario = scenarioOf(2, { nodes: 4, writes: 14 }, ["shout"])
  const found = { scenario, outcome: await runScenario(scenario, twoShouts) }
  expect(found.outcome.violation?.law).toBe("<quiet>")
  const shrunk = await shrink(found, twoShouts, Infinity)
  expect(shrunk.scenario).toMatchObject({
    weather: {},
    nodes: [{ name: "n0" }],
    steps: [{ do: "shout" }, { do: "shout" }],
  })
  expect(htmlReport(shrunk.outcome)).toContain("the law &#60;quiet&#62; is broken")
  expect(htmlReport(shrunk.outcome)).not.toContain("<quiet>")
})

test("fast-check shrinks a scenario by itself", () => {
  const hasNoPush = fc.property(scenarios(), ({ steps }) => steps.every((step) => step.do !== "push"))
  const { counterexample } = fc.check(hasNoPush, { seed: 1 })
  expect(counterexample?.[0]).toMatchObject({ nodes: [{ name: "n0" }], steps: [{ do: "push", afterMs: 0 }] })
})

test("an operation that throws ends the run, and one that the node refuses does not", async () => {
  const scenario = {
    ...scenarioOf(1, { nodes: 1, writes: 0 }),
    steps: [{ afterMs: 0, node: "n0", do: "mine" }],
  }
  const violationOf = async (mine) => (await runScenario(scenario, { operations: { mine } })).violation
  expect(await violationOf(({ repo }) => repo.issues.close("0".repeat(40)))).toBeNull()
  expect(await violationOf(() => JSON.parse("{"))).toMatchObject({ law: "no-defect" })
})

test("a network in two pieces does not converge, and the outcome says who lacks what", async () => {
  const { violation, converged } = await runScenario({
    ...scenarioOf(1, { nodes: 2, writes: 0 }),
    nodes: [
      { name: "n0", dials: [] },
      { name: "n1", dials: [] },
    ],
  })
  expect(converged).toBe(false)
  expect(violation).toMatchObject({
    law: "convergence",
    message: expect.stringContaining("n1 has none of n0's refs"),
  })
})

test.each([
  [{ version: 2 }, "version"],
  [{ wether: {} }, "wether"],
  [{ weather: { dropped: 1.5 } }, "dropped"],
  [{ nodes: [{ name: "n0", dials: ["n9"] }] }, "no node named n9"],
  [{ nodes: [{ name: "n0", dials: [], late: true }] }, "the first node"],
  [{ steps: [{ afterMs: -1, node: "n0", do: "push" }] }, "afterMs"],
  [{ steps: [{ afterMs: 0, node: "n0", do: "constructor" }] }, "no step named constructor"],
])("a file with %j is refused with its cause", async (change, cause) => {
  const text = JSON.stringify({ ...scenarioOf(1, { nodes: 1, writes: 0 }), ...change })
  await expect(async () => runScenario(parseScenario(text))).rejects.toThrow(cause)
})

test("a file that is not JSON is refused with the place of the mistake", () => {
  expect(() => parseScenario('{\n  "version": 1,\n}', "run.json")).toThrow(/in run\.json: .* line 3/)
})
