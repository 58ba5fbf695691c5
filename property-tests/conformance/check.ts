import { type Bench, Nonconformity } from "./bench.ts"
import type { ConformanceFailure, ConformanceVector } from "./report.ts"

export interface Sampling {
  readonly seed: number
  readonly runs: number
}

export interface Conditions extends Sampling {
  readonly shrinkMs: number
  /** Each call has a new node. */
  readonly withBench: <A>(use: (bench: Bench) => Promise<A>) => Promise<A>
}

export type Fault = Omit<ConformanceFailure, "name">

/** What a vector holds beside its format and its name. */
export interface VectorBody {
  readonly kind: ConformanceVector["kind"]
  readonly [field: string]: unknown
}

export const vectorOf = (name: string, body: VectorBody): ConformanceVector => ({ format: 1, name, ...body })

export interface Check {
  readonly name: string
  readonly run: (conditions: Conditions) => Promise<{ cases: number; faults: Fault[] }>
  readonly vectors?: (sampling: Sampling) => Iterable<VectorBody>
}

/** Whatever goes wrong in a check is held against the node: one that cannot be checked has not passed. */
export const faultOf = (error: unknown, story: readonly string[] = []): Fault => ({
  message: error instanceof Error ? error.message : String(error),
  story: [...story],
  ...(error instanceof Nonconformity && error.departure !== undefined && { departure: error.departure }),
})

/** Checks that each hold one conversation with a node, and throw if it goes wrong. */
export const conversations = (
  area: string,
  scripts: Readonly<Record<string, (bench: Bench) => Promise<void>>>,
): Check[] =>
  Object.entries(scripts).map(([rule, script]) => ({
    name: `${area}: ${rule}`,
    run: ({ withBench }) =>
      withBench(async (bench) => ({
        cases: 1,
        faults: await script(bench).then(
          () => [],
          (error) => [faultOf(error, bench.story)],
        ),
      })),
  }))
