/** The simulator: the production engine on memory adapters, under virtual time and faults. */
export type { RepoState } from "./checks/state.ts"
export type { Outcome } from "./outcome.ts"
export { htmlReport } from "./report/page.ts"
export { scenarios } from "./scenario/arbitrary.ts"
export { runScenario } from "./scenario/run.ts"
export type { Scenario } from "./scenario/scenario.ts"
export { simulate, type SimulatedNetwork, SimulationFailed } from "./script.ts"
export type { Actor, Workload } from "./workload.ts"
