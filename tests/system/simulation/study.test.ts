import { readFileSync, writeFileSync } from "node:fs"
import { expect, test } from "vitest"
import { defaultConditions } from "../../../simulations/lab/conditions.ts"
import { labelOf } from "../../../simulations/lab/design.ts"
import { blocksOf } from "../../support/manual.ts"
import { builtPrograms } from "../../support/programs.ts"
import { inEachScheme, simulatorUser } from "./user.ts"

const { bin } = builtPrograms()
const sweep =
  "--nodes 4 --topology line --writes 3 --bytes-per-second unlimited --sweep loss=0,0.5,1 --set timeoutMs=200000"

test("a sweep is the same on any number of processes and merged from parts, and its page shows it", async () => {
  const { sim, file } = simulatorUser(bin)
  const whole = sim(`${sweep} --runs 3 --jobs 2 --json`)
  expect(whole.status).toBe(0)
  const [none, some, all] = whole.last.points
  expect([none.loss, some.loss, all.loss]).toEqual([0, 0.5, 1])
  expect(some.propagationMs.p99).toBeGreaterThan(none.propagationMs.p99)
  expect(all).toMatchObject({ missing: 27, propagationMs: { p50: 200_000 } })

  writeFileSync(file("a.jsonl"), sim(`${sweep} --runs 2 --jobs 1 --json`).stdout)
  writeFileSync(file("b.jsonl"), sim(`${sweep} --seed 3 --json`).stdout)
  expect(sim("--merge b.jsonl a.jsonl --json").stdout).toBe(whole.stdout)
  const { stdout } = sim("--merge a.jsonl b.jsonl --csv study.csv --report study.html")
  expect(stdout).toMatch(/^1 +> 3\.3 min +> 3\.3 min +> 3\.3 min +27 /m)
  expect(readFileSync(file("study.csv"), "utf8")).toContain("\n1,3,200000,")

  await inEachScheme(file("study.html"), async (page) => {
    expect(await page.locator("h1").textContent()).toBe("A study of 3 points, seeds 1 to 3")
    const dots = await page.getByRole("img").first().locator("circle:not(.tail)").all()
    const heights = await Promise.all(dots.map(async (dot) => -Number(await dot.getAttribute("cy"))))
    expect(new Set(heights).size).toBe(3)
    expect(heights).toEqual(heights.toSorted((a, b) => a - b))
    expect(await page.locator(".spread").count()).toBe(6)
  })
})

test("the manual's topology runs, also as Windows saves it, and its defaults are the real ones", () => {
  const { sim, file } = simulatorUser(bin)
  const [topology] = blocksOf("docs/laboratory.md", "json")
  writeFileSync(file("mine.json"), `\ufeff${topology.replaceAll("\n", "\r\n")}`)
  const { last } = sim("--topology mine.json --writes 3 --sweep bytes-per-second=unlimited,1000 --json")
  const [fast, slow] = last.points
  expect(Object.keys(fast.traffic.byNode)).toEqual(["laptop", "berlin", "office", "sydney", "phone"])
  expect(slow.propagationMs.p50).toBeGreaterThan(2 * fast.propagationMs.p50)

  const page = readFileSync(new URL("../../../docs/laboratory.md", import.meta.url), "utf8")
  const rows = page
    .slice(page.indexOf("## Parameters"), page.indexOf("### Your own"))
    .matchAll(/^\| (`.*?)\|(.*?)\|/gm)
  const listed = (cell: string) => cell.replaceAll(/[` ]/g, "").split(",")
  const told = [...rows].flatMap(([, names, values]) =>
    listed(names).map((name, at) => [name, listed(values)[at]]),
  )
  expect(Object.fromEntries(told)).toEqual(
    Object.fromEntries(
      Object.entries(defaultConditions).map(([name, value]) => [name, String(labelOf(value) ?? "unlimited")]),
    ),
  )
})

test.each([
  ["--sweep loss", 2, "like loss=0,0.1,0.3"],
  ["--loss 0 --sweep loss=1", 2, "loss is given twice"],
  ["--loss 0.1 --workload x.mjs", 2, "cannot be used together"],
  ["--merge a.jsonl --runs 2", 2, "cannot be used together"],
  ["--loss 30", 1, "between 0 and 1"],
  ["--sweep bytesPerSecond=0,1000", 1, "For no limit"],
  ["--topology x.json", 1, "There is no file x.json"],
  ["--loss 0.1 --no-faults", 2, "cannot be used together"],
  ["--loss 0.1 --report nowhere/study.html", 1, "Could not write nowhere/study.html"],
  ["--loss 0.1 --csv .", 1, "it is a folder"],
  ["--report nowhere/run.html", 1, "Could not write nowhere/run.html"],
])("rad sim %s is refused before anything runs", (words, status, cause) => {
  expect(simulatorUser(bin).sim(words)).toMatchObject({
    status,
    stdout: "",
    stderr: expect.stringContaining(cause),
  })
})
