/** The released Sapwood, built from Git history, for the tests and the benchmark that run beside it. */
import { execFileSync, spawnSync } from "node:child_process"
import { existsSync, mkdirSync, mkdtempSync, renameSync, rmSync } from "node:fs"
import { homedir } from "node:os"
import { dirname, join, resolve } from "node:path"

const releaseCommit = "50752f460a6d3c214ff5408e46b0207563bcc7ea"
const checkout = join(import.meta.dirname, "..")

/** Outside the checkout, so that every clone shares one build. */
export const releaseRoot: string = resolve(
  process.env.SAPWOOD_RELEASE || join(homedir(), ".cache", "sapwood", `release-${releaseCommit.slice(0, 7)}`),
)

/** npm tells its scripts where the checkout is, and a nested npm would believe it. */
export const nestedNpmEnvironment: NodeJS.ProcessEnv = Object.fromEntries(
  Object.entries(process.env).filter(
    ([name]) => !/^npm_(config_(local_)?prefix|package|lifecycle)/.test(name),
  ),
)

/** Builds the release unless it is cached. It appears by one rename, so an interrupted build is never used. */
export const installRelease = (): void => {
  if (existsSync(join(releaseRoot, "dist"))) return
  if (spawnSync("git", ["cat-file", "-e", releaseCommit], { cwd: checkout }).status !== 0)
    throw new Error(`This clone lacks the release, commit ${releaseCommit}. Run: git fetch --unshallow`)
  console.error(`Building the release into ${releaseRoot}`)
  mkdirSync(dirname(releaseRoot), { recursive: true })
  const folder = mkdtempSync(`${releaseRoot}.building-`)
  try {
    const input = execFileSync("git", ["archive", releaseCommit], { cwd: checkout, maxBuffer: Infinity })
    execFileSync("tar", ["-x", "--no-same-owner"], { cwd: folder, input })
    execFileSync("npm", ["ci", "--prefer-offline", "--include=dev", "--no-audit"], {
      cwd: folder,
      env: nestedNpmEnvironment,
      stdio: "pipe",
    })
    if (!existsSync(join(releaseRoot, "dist"))) renameSync(folder, releaseRoot)
  } finally {
    rmSync(folder, { recursive: true, force: true })
  }
}
