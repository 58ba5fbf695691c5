/** What a program needs beside `../index.ts` to run many seeds and tell of them. The package does not export it. */
export { summaryOf } from "../outcome.ts"
export { faultsOf, figuresOf, grouped, instantOf, sizeOf, spanOf } from "../report/words.ts"
export { checkShape, type Shape } from "../scenario/generate.ts"
export { formatScenario, parseScenario } from "../scenario/scenario.ts"
export { inOrder } from "./campaign.ts"
export { type Finding, type Totals, totalsOf } from "./totals.ts"
export { type Done, type Job, Worker } from "./worker.ts"
