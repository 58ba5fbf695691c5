import { expect, test } from "vitest"
import { scenarioOf } from "../simulations/scenario/generate.ts"
import { runScenario } from "../simulations/scenario/run.ts"
import { topologies } from "../simulations/scenario/topology.ts"
import { faultKinds, situations } from "../simulations/world/record.ts"

// 33 is the first with forged refs.
const seeds = [...Array.from({ length: 20 }, (_, index) => index + 1), 33]

test("a fixed set of seeds keeps every law, on every topology under every kind of fault, and reaches all that the laws are about", async () => {
  const [fired, shapes] = [new Set(), new Set()]
  for (const seed of seeds) {
    const scenario = scenarioOf(seed)
    const { violation, converged, faults, reached } = await runScenario(scenario)
    expect({ violation, converged }, `npm run sim -- --seed ${seed}`).toEqual({
      violation: null,
      converged: true,
    })
    for (const kind of faultKinds) if (faults[kind] > 0) fired.add(kind)
    for (const situation of situations) if (reached[situation] > 0) fired.add(situation)
    shapes.add(scenario.topology)
  }
  expect([...faultKinds, ...situations].filter((kind) => !fired.has(kind))).toEqual([])
  expect(shapes).toEqual(new Set(topologies))
})
