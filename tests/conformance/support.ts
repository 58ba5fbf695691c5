/** Runs `rad conform` as its user would, and makes wrong implementations out of a right one. */
import { writeFileSync } from "node:fs"
import { join } from "node:path"
import type { ConformanceReport } from "../../property-tests/conformance/index.ts"
import { temporaryFolder } from "../support/nodes.ts"
import type { Programs } from "../support/programs.ts"
import { newcomer } from "../support/shell-user.ts"

/** The times are for a machine that runs other tests too. */
export const conform = async (sapwood: Programs, bin: string, ...flags: string[]) => {
  const line = 'rad conform --json --timeout 2min --shrink 5min --bin "$@"'
  const { status, stdout, stderr } = await newcomer(sapwood, "alice").attempt(line, bin, ...flags)
  if (stderr !== "") throw new Error(stderr)
  const report: ConformanceReport = JSON.parse(stdout.trim().split("\n").at(-1) ?? "")
  return { status, ...report }
}

/** A folder whose `rad` is this shell script. In it `real` is the true program, and `$here` the folder. */
export const wrapped = (sapwood: Programs, script: string): string => {
  const folder = temporaryFolder()
  const head = `#!/bin/sh\nhere='${folder}'\nreal() { '${join(sapwood.bin, "rad")}' "$@"; }\n`
  writeFileSync(join(folder, "rad"), `${head}${script}\n`, { mode: 0o755 })
  return folder
}
