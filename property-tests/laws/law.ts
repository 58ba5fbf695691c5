import fc from "fast-check"
import type { AcceptanceCase } from "../acceptance/acceptance-case.ts"

export interface LawOptions {
  /** How many inputs each law is tried on. */
  readonly runs?: number
  /** The default is 1. */
  readonly seed?: number
  /** With the seed, replays one failure. Both are in its message. */
  readonly path?: string
}

/** A law that holds for all `inputs`. If `check` throws, the case rejects with the smallest input that it finds. */
export const law = <Input>(
  name: string,
  inputs: fc.Arbitrary<Input>,
  { runs, seed = 1, path }: LawOptions,
  check: (input: Input) => void | Promise<void>,
): AcceptanceCase => ({
  name,
  run: () =>
    fc.assert(
      fc.asyncProperty(inputs, async (input) => check(input)),
      { seed, numRuns: runs, path, includeErrorInReport: true },
    ),
})
