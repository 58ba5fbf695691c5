import { spawnSync } from "node:child_process"
import { existsSync, readFileSync, rmSync } from "node:fs"
import { join } from "node:path"

interface Crate {
  readonly name: string
  readonly version: string
  readonly program: string
}

/** Builds into `root` those that are not there. Ends the process if one fails. */
export const installCrates = (root: string, crates: readonly Crate[]): void => {
  const manifestPath = join(root, ".crates.toml")
  const manifest = existsSync(manifestPath) ? readFileSync(manifestPath, "utf8") : ""
  const missing = crates.filter(
    ({ name, version, program }) =>
      !manifest.includes(`"${name} ${version} `) || !existsSync(join(root, "bin", program)),
  )

  // The crates share most of their dependencies, and an interrupted build resumes from this folder.
  const buildFolder = join(root, "build")

  for (const { name, version } of missing) {
    console.error(`Building ${name} ${version} into ${root}`)
    const { error, status } = spawnSync(
      "cargo",
      ["install", "--locked", "--force", "--root", root, `${name}@${version}`],
      { stdio: "inherit", env: { ...process.env, CARGO_TARGET_DIR: buildFolder } },
    )
    if (error !== undefined) console.error(`Cannot run cargo (${error.message}). Install Rust and try again.`)
    if (status !== 0) process.exit(1)
  }

  if (missing.length > 0) rmSync(buildFolder, { recursive: true, force: true })
}
