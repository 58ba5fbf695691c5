/** `npm run bench -- [--only name,name] [--seed N] [--json FILE]` */
import { writeFileSync } from "node:fs"
import { cpus, totalmem } from "node:os"
import { parseArgs } from "node:util"
import { busySeed } from "./busy-seed.ts"
import { commands } from "./commands.ts"
import { comments, propagation } from "./comments.ts"
import { largeHome, longIssue } from "./growth.ts"
import { largeClone } from "./large-clone.ts"
import { manyIssues } from "./many-issues.ts"
import { type Row, tableHead, tableRow } from "./measure.ts"
import { makeStage } from "./stage.ts"

// Starting a program takes longer as this process grows, so the short commands are timed first.
const groups = { commands, comments, propagation, manyIssues, largeClone, longIssue, largeHome, busySeed }

const { values } = parseArgs({
  options: { only: { type: "string" }, seed: { type: "string", default: "1" }, json: { type: "string" } },
})
const chosen = values.only?.split(",") ?? Object.keys(groups)
const seed = Number(values.seed)
if (!chosen.every((name) => name in groups) || !Number.isInteger(seed)) {
  console.error(`--seed takes an integer, and --only any of: ${Object.keys(groups).join(", ")}`)
  process.exit(2)
}

const machine = `${cpus().length} × ${cpus()[0]?.model}, ${Math.round(totalmem() / 2 ** 30)} GiB, Node ${process.versions.node}`
console.log(`Seed ${seed} on ${machine}. Medians, with the least and the most.\n\n${tableHead}`)
const stage = makeStage(seed)
const rows: Row[] = []
try {
  for (const name of chosen) {
    for await (const row of groups[name as keyof typeof groups](stage)) {
      rows.push(row)
      console.log(tableRow(row))
    }
    await stage.clear()
  }
} finally {
  await stage.clear()
  stage.remove()
}
if (values.json !== undefined)
  writeFileSync(values.json, `${JSON.stringify({ seed, machine, rows }, null, 2)}\n`)
