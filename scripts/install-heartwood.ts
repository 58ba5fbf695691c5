/** Builds the release of Heartwood that the interop tests run against, unless it is cached. */
import { spawnSync } from "node:child_process"
import { existsSync, readFileSync, rmSync } from "node:fs"
import { join } from "node:path"
import { heartwoodPrograms, heartwoodRoot } from "./heartwood-location.ts"

const crates = [
  { name: "radicle-cli", version: "0.23.0", program: "rad" },
  { name: "radicle-node", version: "0.21.1", program: "radicle-node" },
  { name: "radicle-remote-helper", version: "0.18.1", program: "git-remote-rad" },
]

const manifestPath = join(heartwoodRoot, ".crates.toml")
const manifest = existsSync(manifestPath) ? readFileSync(manifestPath, "utf8") : ""
const missing = crates.filter(
  ({ name, version, program }) =>
    !manifest.includes(`"${name} ${version} `) || !existsSync(join(heartwoodPrograms, program)),
)

// The crates share most of their dependencies, and an interrupted build resumes from this folder.
const buildFolder = join(heartwoodRoot, "build")

for (const { name, version } of missing) {
  console.error(`Building ${name} ${version} into ${heartwoodRoot}`)
  const { error, status } = spawnSync(
    "cargo",
    ["install", "--locked", "--force", "--root", heartwoodRoot, `${name}@${version}`],
    { stdio: "inherit", env: { ...process.env, CARGO_TARGET_DIR: buildFolder } },
  )
  if (error !== undefined) console.error(`Cannot run cargo (${error.message}). Install Rust and try again.`)
  if (status !== 0) process.exit(1)
}

if (missing.length > 0) rmSync(buildFolder, { recursive: true, force: true })
console.error(`Heartwood is in ${heartwoodPrograms}`)
