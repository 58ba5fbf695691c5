import { createHash } from "node:crypto"
import type { Summary } from "../outcome.ts"
import { countsOf, faultKinds, situations, type Violation } from "../world/record.ts"
import type { Cost } from "./worker.ts"

/** A broken law, and the file that replays it. */
export interface Finding extends Violation {
  readonly seed: number
  readonly file: string
  /** Of the scenario in that file. */
  readonly nodes: number
  readonly steps: number
}

/** The figures of a run for a whole campaign: sums, but the largest network and the longest time to converge. */
export interface Totals extends Summary {
  readonly runs: number
  readonly failures: readonly Finding[]
  readonly cost: Cost
}

export const totalsOf = (
  runs: readonly (Summary & { readonly cost: Cost })[],
  failures: readonly Finding[],
): Totals => {
  type Figure = (run: (typeof runs)[number]) => number
  const sum = (figure: Figure) => runs.reduce((total, run) => total + figure(run), 0)
  const most = (figure: Figure) => runs.reduce((largest, run) => Math.max(largest, figure(run)), 0)
  const digests = runs.map(({ digest }) => digest).join("")
  const converged = runs.every((run) => run.converged)
  return {
    seed: runs[0]?.seed ?? 0,
    runs: runs.length,
    digest: runs.length === 1 ? digests : createHash("sha256").update(digests).digest("hex"),
    converged,
    violation: runs.find(({ violation }) => violation !== null)?.violation ?? null,
    nodes: most(({ nodes }) => nodes),
    writes: sum(({ writes }) => writes),
    faults: countsOf(faultKinds, (kind) => sum(({ faults }) => faults[kind])),
    reached: countsOf(situations, (name) => sum(({ reached }) => reached[name])),
    convergenceMs: converged ? most(({ convergenceMs }) => convergenceMs ?? 0) : null,
    virtualMs: sum(({ virtualMs }) => virtualMs),
    messages: sum(({ messages }) => messages),
    bytes: sum(({ bytes }) => bytes),
    amplification: Math.round((1000 * sum(({ amplification }) => amplification)) / runs.length) / 1000,
    failures,
    cost: { cpuMs: sum(({ cost }) => cost.cpuMs), memoryBytes: most(({ cost }) => cost.memoryBytes) },
  }
}
