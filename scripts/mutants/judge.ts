/** Runs the exported suites in a process of its own: the cases that its arguments number, or all of them. */
import { protocolLaws } from "../../property-tests/index.ts"
import { runScenario } from "../../simulations/index.ts"
import { scenarioOf } from "../../simulations/scenario/generate.ts"

export interface CaseReport {
  readonly name: string
  readonly cpuMs: number
  readonly failure?: string
  /** How often the code of each mutant ran, in this case and while the modules loaded. */
  readonly hits: Readonly<Record<string, number>>
  readonly loaded: Readonly<Record<string, number>>
}

interface Switchboard {
  currentTestId?: string
  mutantCoverage?: { static: CaseReport["hits"]; perTest: Record<string, CaseReport["hits"]> }
}

const simulatedSeeds = 60

const simulation = (seed: number) => ({
  name: `simulator seed ${seed}`,
  run: async () => {
    const { violation } = await runScenario(scenarioOf(seed))
    if (violation) throw new Error(`${violation.law}: ${violation.message}`)
  },
})

const cases = [
  ...protocolLaws({ shrink: false }),
  ...Array.from({ length: simulatedSeeds }, (_, index) => simulation(index + 1)),
]
const stryker = (globalThis as unknown as Record<string, Switchboard>)["__stryker__"] ?? {}
const chosen = process.argv.slice(2).flatMap((number) => cases[Number(number)] ?? [])

for (const { name, run } of chosen.length > 0 ? chosen : cases) {
  stryker.currentTestId = name
  const start = process.cpuUsage()
  const failure = await run().then(() => undefined, String)
  const { perTest = {}, static: loaded = {} } = stryker.mutantCoverage ?? {}
  const cpuMs = process.cpuUsage(start).user / 1000
  const report: CaseReport = { name, cpuMs, failure, hits: perTest[name] ?? {}, loaded }
  await new Promise((sent) => process.send?.(report, sent))
  if (failure !== undefined) break
}
process.exit()
