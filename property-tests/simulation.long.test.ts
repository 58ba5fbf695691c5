import { expect, test } from "vitest"
import { scenarioOf } from "../simulations/scenario/generate.ts"
import { runScenario } from "../simulations/scenario/run.ts"
import { topologies } from "../simulations/scenario/topology.ts"
import { faultKinds } from "../simulations/world/record.ts"

// 31 is the first with a flood.
const seeds = [...Array.from({ length: 20 }, (_, index) => index + 1), 31]

test("a fixed set of seeds keeps every law, on every topology and under every kind of fault", async () => {
  const [fired, shapes] = [new Set(), new Set()]
  for (const seed of seeds) {
    const scenario = scenarioOf(seed)
    const { violation, converged, faults } = await runScenario(scenario)
    expect({ violation, converged }, `npm run sim -- --seed ${seed}`).toEqual({
      violation: null,
      converged: true,
    })
    for (const kind of faultKinds) if (faults[kind] > 0) fired.add(kind)
    shapes.add(scenario.topology)
  }
  expect(faultKinds.filter((kind) => !fired.has(kind))).toEqual([])
  expect(shapes).toEqual(new Set(topologies))
})
