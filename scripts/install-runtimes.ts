/** Installs the releases of Bun and Deno that the system tests run the library under, from their makers' npm packages. */
import { spawnSync } from "node:child_process"
import { join } from "node:path"
import { runtimePrograms, runtimesRoot } from "./runtime-location.ts"

const versions = Object.entries({ bun: "1.5.0", deno: "2.9.6" })

const isInstalled = ([name, version]: [string, string]): boolean => {
  const { status, stdout } = spawnSync(join(runtimePrograms, name), ["--version"], { encoding: "utf8" })
  return status === 0 && stdout.split(/\s/).includes(version)
}

if (!versions.every(isInstalled)) {
  const packages = versions.map(([name, version]) => `${name}@${version}`)
  // Their install scripts put the program for this system in place.
  spawnSync(
    "npm",
    ["install", "--prefix", runtimesRoot, "--no-save", "--ignore-scripts=false", ...packages],
    {
      stdio: "inherit",
    },
  )
  if (!versions.every(isInstalled))
    throw new Error(`Could not install ${packages.join(" and ")} in ${runtimesRoot}.`)
}
console.error(`Bun and Deno are in ${runtimePrograms}`)
