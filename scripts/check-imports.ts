import { readdirSync, readFileSync } from "node:fs"
import { importFaults } from "./import-rules.ts"

const faults = ["src", "transports"]
  .flatMap((folder) =>
    readdirSync(folder, { recursive: true, encoding: "utf8" }).map((name) => `${folder}/${name}`),
  )
  .filter((file) => /\.tsx?$/.test(file) && !/\.test\.tsx?$/.test(file))
  .flatMap((file) => importFaults(file, readFileSync(file, "utf8")))

for (const fault of faults) console.error(fault)
process.exitCode = faults.length > 0 ? 1 : 0
