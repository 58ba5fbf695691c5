/** `npm run bench -- [--only name,name] [--seed N] [--json FILE]` */
import { fork } from "node:child_process"
import { once } from "node:events"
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

const groups = { commands, comments, propagation, manyIssues, largeClone, longIssue, largeHome, busySeed }

const { values } = parseArgs({
  options: {
    only: { type: "string" },
    seed: { type: "string", default: "1" },
    json: { type: "string" },
    child: { type: "boolean" },
  },
})
const chosen = values.only?.split(",") ?? Object.keys(groups)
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
const measureAll = async (): Promise<void> => {
  const machine = `${cpus().length} × ${cpus()[0]?.model}, ${Math.round(totalmem() / 2 ** 30)} GiB, Node ${process.versions.node}`
  console.log(`Seed ${seed} on ${machine}. Medians, with the least and the most.\n\n${tableHead}`)
  const rows: Row[] = []
  for (const name of chosen) {
    const child = fork(import.meta.filename, ["--child", "--only", name, "--seed", String(seed)])
    child.on("message", (row: Row) => {
      rows.push(row)
      console.log(tableRow(row))
    })
    const [status] = (await once(child, "close")) as [number | null]
    if (status !== 0) process.exitCode = 1
  }
  if (values.json !== undefined)
    writeFileSync(values.json, `${JSON.stringify({ seed, machine, rows }, null, 2)}\n`)
}

await (values.child ? measure(chosen[0] ?? "", (row) => process.send?.(row)) : measureAll())
