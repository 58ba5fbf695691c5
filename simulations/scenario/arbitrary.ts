/** Scenarios as fast-check values, so that a failure shrinks. */
import * as fc from "fast-check"
import type { Outcome } from "../outcome.ts"
import type { Workload } from "../workload.ts"
import { scenarioOf, type Shape } from "./generate.ts"
import { runScenario } from "./run.ts"
import type { Scenario } from "./scenario.ts"
import { simplificationsOf } from "./simplify.ts"

/** Where the last change that kept the failure was found. The search goes on from there, and then wraps around. */
type Position = readonly [stage: number, index: number]

function* simplerThan(scenario: Scenario, [lastStage, lastIndex]: Position) {
  const all = simplificationsOf(scenario).flatMap((changes, stage) =>
    changes.map((change, index) => ({ change, at: [stage, index] as const })),
  )
  const start = all.findIndex(({ at }) => at[0] > lastStage || (at[0] === lastStage && at[1] >= lastIndex))
  for (const { change, at } of start < 0 ? all : [...all.slice(start), ...all.slice(0, start)]) {
    const simpler = change()
    if (simpler !== undefined) yield new fc.Value(simpler, at)
  }
}

class Scenarios extends fc.Arbitrary<Scenario> {
  readonly #draw: (seed: number) => Scenario
  readonly #mayShrink: () => boolean

  constructor(draw: (seed: number) => Scenario, mayShrink = () => true) {
    super()
    this.#draw = draw
    this.#mayShrink = mayShrink
  }

  generate(random: fc.Random): fc.Value<Scenario> {
    return new fc.Value(this.#draw(random.nextInt(0, 2 ** 31 - 1)), undefined)
  }

  canShrinkWithoutContext(value: unknown): value is Scenario {
    return (value as Partial<Scenario> | null)?.version === 1
  }

  shrink(scenario: Scenario, context: unknown): fc.Stream<fc.Value<Scenario>> {
    return fc
      .stream(simplerThan(scenario, (context as Position | undefined) ?? [0, 0]))
      .takeWhile(this.#mayShrink)
  }
}

/** Whole runs: the network, the writes and the faults. Given a workload, about half of the writes are its operations. */
export const scenarios = (options: Shape & Pick<Workload, "operations"> = {}): fc.Arbitrary<Scenario> =>
  new Scenarios((seed) => scenarioOf(seed, options, Object.keys(options.operations ?? {})))

export interface Failure {
  readonly scenario: Scenario
  readonly outcome: Outcome
}

/** The simplest scenario found within the time that breaks the same law. */
export const shrink = async (
  failure: Failure,
  workload: Workload,
  durationMaxMs: number,
  onSimpler: (scenario: Scenario) => void = () => {},
): Promise<Failure> => {
  const deadline = performance.now() + durationMaxMs
  let simplest = failure
  const holds = async (scenario: Scenario) => {
    if (scenario === failure.scenario) return false
    const outcome = await runScenario(scenario, workload)
    if (outcome.violation?.law !== failure.outcome.violation?.law) return true
    simplest = { scenario, outcome }
    onSimpler(scenario)
    return false
  }
  const start = new Scenarios(
    () => failure.scenario,
    () => performance.now() < deadline,
  )
  await fc.check(fc.asyncProperty(start, holds), { numRuns: 1, seed: 0 })
  return simplest
}
