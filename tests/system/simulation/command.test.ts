import { createHash } from "node:crypto"
import { readFileSync, writeFileSync } from "node:fs"
import { expect, test } from "vitest"
import { faultKinds } from "../../../simulations/world/record.ts"
import { builtPrograms } from "../../support/programs.ts"
import { inEachScheme, simulatorUser } from "./user.ts"

const { bin } = builtPrograms()

const user = () => simulatorUser(bin)

test("a campaign gives the same digests on any number of processes, in any zone, and split by seeds", () => {
  const { sim } = user()
  const whole = sim("--seed 3 --runs 4 --nodes 3 --writes 10 --json --jobs 3")
  expect(whole.status).toBe(0)
  expect(whole.last).toMatchObject({ seed: 3, runs: 4, converged: true, failures: [] })
  expect(Object.keys(whole.last.faults)).toEqual(faultKinds)
  for (const figure of ["convergenceMs", "messages", "bytes", "amplification"])
    expect(whole.last[figure]).toBeGreaterThan(0)
  const part = sim("--seed 5 --runs 2 --nodes 3 --writes 10 --json --jobs 1", {
    TZ: "Asia/Kolkata",
    LC_ALL: "tr_TR.UTF-8",
  })
  const digestsOf = (lines) => lines.map(({ seed, digest }) => [seed, digest])
  expect(digestsOf(part.lines.slice(0, 2))).toEqual(digestsOf(whole.lines.slice(2, 4)))
})

test("a saved scenario replays to the same trace, also as Windows would save it", () => {
  const { sim, file } = user()
  const { digest } = sim("--nodes 3 --writes 8 --save run.json --trace run.txt --json").last
  expect(
    createHash("sha256")
      .update(readFileSync(file("run.txt")))
      .digest("hex"),
  ).toBe(digest)
  writeFileSync(
    file("run.json"),
    `\uFEFF${readFileSync(file("run.json"), "utf8").replaceAll("\n", "\r\n")}`,
    "utf16le",
  )
  expect(sim("--replay run.json --json").last.digest).toBe(digest)
})

test("a failure exits with 1, shrinks to a file that replays, and has a report that stands alone", async () => {
  const { sim, file } = user()
  writeFileSync(
    file("workload.mjs"),
    `export default {
      operations: { shout: ({ repo }) => (console.log("noise"), repo.issues.open({ title: "!", description: "" })) },
      invariants: { "<img src=x>": async ({ repo }) => (await repo.issues.list()).every(({ title }) => title !== "!") },
    }`,
  )
  const found = sim("--runs 50 --nodes 4 --workload workload.mjs --report report.html --json")
  expect(found.status).toBe(1)
  expect(found.last).toMatchObject({
    converged: false,
    failures: [{ seed: 1, file: "sim-1.json", nodes: 1, steps: 1 }],
  })
  const replayed = sim("--replay sim-1.json --workload workload.mjs")
  expect(replayed.status).toBe(1)
  expect(replayed.stdout).toContain("n0: shout")
  expect(sim("--replay sim-1.json").stderr).toContain("no step named shout")

  await inEachScheme(file("report.html"), async (page) => {
    expect(await page.locator("h1").textContent()).toBe("Seed 1: the law <img src=x> is broken")
    expect(await page.getByRole("img").count()).toBe(2)
    expect(await page.locator("tr").last().textContent()).toContain("it does not hold")
  })
})

test.each([
  ["--nodes 0", 2, "a whole number above 0"],
  ["--nodes 10001", 1, "from 1 to 10000 nodes"],
  ["--nodes 200 --topology star", 1, "accepts 128 connections"],
  ["--replay x.json --seed 2", 2, "cannot be used together"],
  ["--replay x.json", 1, "There is no file x.json"],
  ["--runs 2 --trace x.txt", 2, "a single run"],
  ["--workload x.mjs", 1, "Could not load the workload x.mjs"],
  ["--nodes 1 --writes 0 --report no/x.html", 1, "Could not write no/x.html"],
])("rad sim %s is refused", (words, status, cause) => {
  expect(user().sim(words)).toMatchObject({ status, stderr: expect.stringContaining(cause) })
})
