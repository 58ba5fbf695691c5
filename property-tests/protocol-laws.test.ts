import { expect, test } from "vitest"
import { protocolLaws } from "./index.ts"

/** `RUNS=500 SEED=7` makes a longer and different run. */
const { RUNS, SEED = 1 } = process.env

test.for(protocolLaws({ seed: Number(SEED), ...(RUNS && { runs: Number(RUNS) }) }))(
  "$name",
  { timeout: RUNS ? 0 : 180_000 },
  ({ run }) => expect(run()).resolves.toBeUndefined(),
)
