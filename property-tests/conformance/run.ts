import { availableParallelism } from "node:os"
import { limits } from "../../src/core/limits.ts"
import { Bench } from "./bench.ts"
import { readable, seed } from "./cases/people.ts"
import { type Check, type Conditions, type Fault, faultOf } from "./check.ts"
import { checksFor, samplingOf, wholeNumber } from "./selection.ts"
import type { Implementation } from "./implementation.ts"
import { git } from "./peer/git.ts"
import { Peer } from "./peer/peer.ts"
import type { ConformanceFailure, ConformanceOptions, ConformanceReport } from "./report.ts"

const failureOf = (name: string, fault: Fault): ConformanceFailure => ({
  name,
  ...fault,
  message: readable(fault.message),
  story: fault.story.map(readable),
})

/** Every check needs a node that starts and answers. Without one, each would wait out its time to say the same. */
const firstContact: Check = {
  name: "start: a node starts, shakes hands and answers a ping",
  run: ({ withBench }) =>
    withBench(async (bench) => (await Peer.join(bench, seed), { cases: 1, faults: [] })),
}

/** Tries an implementation on loopback, and gives every way in which it failed. */
export const checkConformance = async (
  implementation: Implementation,
  options: ConformanceOptions = {},
): Promise<ConformanceReport> => {
  const { signal = new AbortController().signal, onProgress } = options
  const { timeoutMs = 30_000, shrinkMs = 20_000, jobs = availableParallelism() + 1 } = options
  const [sampling, checks] = [samplingOf(options), checksFor(options)]
  wholeNumber("jobs", jobs, 1, limits.conformanceJobsMax)
  wholeNumber("timeoutMs", timeoutMs, 1, 2 ** 31 - 1)
  wholeNumber("shrinkMs", shrinkMs, 0, Number.MAX_SAFE_INTEGER)
  git(".", ["version"])
  const conditions: Conditions = {
    ...sampling,
    shrinkMs,
    withBench: (use) => Bench.with(implementation, { timeoutMs, signal }, use),
  }
  const outcomes = new Map<Check, { cases: number; failed: ConformanceFailure[] }>()
  const perform = async (check: Check) => {
    if (signal.aborted) return
    const { name } = check
    const { cases, faults } = await check
      .run(conditions)
      .catch((error) => ({ cases: 0, faults: [faultOf(error)] }))
    const outcome = { cases, failed: faults.map((fault) => failureOf(name, fault)) }
    outcomes.set(check, outcome)
    if (!signal.aborted) onProgress?.({ name, ...outcome, done: outcomes.size, total: checks.length + 1 })
  }
  await perform(firstContact)
  if (outcomes.get(firstContact)?.failed.length === 0) {
    const waiting = checks.values()
    const lane = async () => {
      for (const check of waiting) await perform(check)
    }
    await Promise.all(Array.from({ length: jobs }, lane))
  }
  signal.throwIfAborted()
  const inOrder = [firstContact, ...checks].flatMap((check) => outcomes.get(check) ?? [])
  return {
    passed: inOrder.filter(({ failed }) => failed.length === 0).length,
    failed: inOrder.flatMap(({ failed }) => failed),
    cases: inOrder.reduce((sum, { cases }) => sum + cases, 0),
    seed: sampling.seed,
  }
}
