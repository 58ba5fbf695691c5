import { readFileSync } from "node:fs"
import { join } from "node:path"
import { expect, test } from "vitest"
import { heartwoodPrograms } from "../../../scripts/heartwood-location.ts"
import { conform } from "../../conformance/support.ts"
import { builtPrograms } from "../../support/programs.ts"

const sapwood = builtPrograms()

const rows = readFileSync(join(import.meta.dirname, "../../../docs/compatibility.md"), "utf8")
  .split("\n")
  .flatMap((line) => line.split("|")[1]?.trim() ?? [])

test(
  "Heartwood fails the kit only where we depart from it, and generated cases find the first two departures",
  { timeout: 900_000 },
  async () => {
    const { status, failed } = await conform(sapwood, heartwoodPrograms, "--seed", process.env.SEED ?? "1")
    expect(status).toBe(1)
    expect(failed.filter(({ departure }) => departure === undefined || !rows.includes(departure))).toEqual([])
    expect([...new Set(failed.map(({ name }) => name))]).toEqual([
      "histories: a patch is what the model says",
      "histories: an issue is what the model says",
      "canonical refs: a ref goes where a quorum of its voters has it",
      "handshake: each handshake has a new ephemeral key",
      "handshake: a key of small order signs nothing",
      "serving: a replay tells a stranger nothing of a private repository",
      "serving: an id that is only claimed earns no private repository",
    ])

    // The least that can show each: two revisions and two operations, or a rule and three votes.
    for (const cause of [
      "an identity revision that was never accepted.",
      "counts a voter more than once.",
      "depends on the order of the commits' ids.",
    ]) {
      const sizes = failed.filter(({ message }) => message.endsWith(cause)).map(({ generated }) => generated)
      expect(Math.min(...sizes.map((size) => size?.shrunkSteps ?? Infinity)), cause).toBe(4)
    }
  },
)
