/** `npm run bench -- [--beside-release] [--only name,name] [--seed N] [--json FILE]` */
import { writeFileSync } from "node:fs"
import { cpus, totalmem } from "node:os"
import { parseArgs } from "node:util"
import { installRelease, releaseRoot } from "../scripts/release.ts"
import { browser, browserLimit } from "./browser.ts"
import { busySeed, largeSeed } from "./busy-seed.ts"
import { code } from "./code.ts"
import { commands } from "./commands.ts"
import { comments, propagation } from "./comments.ts"
import { concurrentComments, ownType } from "./concurrent-edits.ts"
import { cleaning, manyRefs } from "./disk.ts"
import { largeHome, longIssue } from "./growth.ts"
import { intake } from "./intake.ts"
import { largeClone } from "./large-clone.ts"
import { manyIssues } from "./many-issues.ts"
import { manyPatches, manyUpdates } from "./many-writes.ts"
import { type Row, tableHead, tableRow } from "./measure.ts"
import { longComments } from "./memory.ts"
import { search } from "./search.ts"
import { makeStage } from "./stage.ts"
import { steadyGossip } from "./steady-gossip.ts"
import { runInTurn } from "./turns.ts"

const comparedWithRelease = {
  commands,
  comments,
  propagation,
  manyIssues,
  largeClone,
  longIssue,
  largeHome,
  intake,
  largeSeed,
}

const groups = {
  ...comparedWithRelease,
  manyPatches,
  manyUpdates,
  concurrentComments,
  ownType,
  code,
  search,
  manyRefs,
  cleaning,
  longComments,
  busySeed,
  steadyGossip,
  browser,
  browserLimit,
}

const { values } = parseArgs({
  options: {
    "beside-release": { type: "boolean" },
    only: { type: "string" },
    seed: { type: "string", default: "1" },
    json: { type: "string" },
    child: { type: "boolean" },
  },
})
const chosen = values.only?.split(",") ?? Object.keys(groups)
const isBesideRelease = values["beside-release"] === true
const seed = Number(values.seed)
if (!chosen.every((name) => name in groups) || !Number.isInteger(seed)) {
  console.error(`--seed takes an integer, and --only any of: ${Object.keys(groups).join(", ")}`)
  process.exit(2)
}

const measure = async (name: string, send: (row: Row) => void): Promise<void> => {
  const stage = makeStage(seed)
  try {
    for await (const row of groups[name as keyof typeof groups](stage)) send(row)
  } finally {
    await stage.clear()
    stage.remove()
  }
}

/** Each group has a process of its own, because the heap that one leaves slows the next. */
const rowsOf = async (name: string): Promise<Row[]> => {
  const run = (...environments: NodeJS.ProcessEnv[]) =>
    runInTurn<Row>(import.meta.filename, ["--child", "--only", name, "--seed", String(seed)], environments)
  if (!isBesideRelease || !(name in comparedWithRelease)) return (await run(process.env)).flat()
  const [release = [], today = []] = await run(
    { ...process.env, SAPWOOD_BENCH_BUILD: releaseRoot },
    process.env,
  )
  return today.map((row) => ({ ...row, release: release.find(({ work }) => work === row.work)?.ours }))
}

const measureAll = async (): Promise<void> => {
  if (isBesideRelease) installRelease()
  const machine = `${cpus().length} × ${cpus()[0]?.model}, ${Math.round(totalmem() / 2 ** 30)} GiB, Node ${process.versions.node}`
  console.log(
    `Seed ${seed} on ${machine}. Medians, with the least and the most.\n\n${tableHead(isBesideRelease)}`,
  )
  const rows: Row[] = []
  for (const name of chosen) {
    for (const row of await rowsOf(name)) {
      rows.push(row)
      console.log(tableRow(row, isBesideRelease))
    }
  }
  if (values.json !== undefined)
    writeFileSync(values.json, `${JSON.stringify({ seed, machine, rows }, null, 2)}\n`)
}

await (values.child ? measure(chosen[0] ?? "", (row) => process.send?.(row)) : measureAll())
