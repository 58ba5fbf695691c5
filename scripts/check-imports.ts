import { spawnSync } from "node:child_process"
import { readdirSync, readFileSync } from "node:fs"
import { circleFaults, importFaults } from "./import-rules.ts"

const files = ["src", "transports", "simulations", "property-tests", "scripts", "bench"]
  .flatMap((folder) =>
    readdirSync(folder, { recursive: true, encoding: "utf8" }).map((name) => `${folder}/${name}`),
  )
  .filter((file) => /\.tsx?$/.test(file) && !/\.test\.tsx?$/.test(file))

const sources = new Map(files.map((file) => [file, readFileSync(file, "utf8")]))
const faults = [
  ...[...sources].flatMap(([file, source]) => importFaults(file, source)),
  ...circleFaults(sources),
]

for (const fault of faults) console.error(fault)
// Only the type checker sees a method of `Buffer` called on a value, or a global of Node.
const types = spawnSync("node_modules/.bin/tsc", ["-p", "tsconfig.portable.json"], { stdio: "inherit" })
process.exitCode = faults.length > 0 || types.status !== 0 ? 1 : 0
