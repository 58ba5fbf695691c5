import { expect, test } from "vitest"
import { conform } from "../../conformance/support.ts"
import { builtPrograms } from "../../support/programs.ts"

const sapwood = builtPrograms()

test("Sapwood passes the whole conformance kit", { timeout: 900_000 }, async () => {
  const report = await conform(sapwood, sapwood.bin, "--seed", process.env.SEED ?? "1")
  expect(report).toMatchObject({ status: 0, failed: [], passed: 43 })
  expect(report.cases).toBeGreaterThan(1400)
})
