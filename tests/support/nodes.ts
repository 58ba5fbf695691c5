/** Real nodes in temporary homes, and working copies for them. All of it is removed when the test ends. */
import { execFileSync } from "node:child_process"
import {
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  realpathSync,
  rmSync,
  statSync,
  writeFileSync,
} from "node:fs"
import { tmpdir } from "node:os"
import { dirname, join } from "node:path"
import { onTestFinished, vi } from "vitest"
import { type NodeOptions, openNode, type RadicleNode } from "../../src/index.ts"
import { tcp } from "../../transports/tcp/index.ts"

export const temporaryFolder = () => {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), "sapwood-test-")))
  onTestFinished(() => rmSync(folder, { recursive: true, force: true, maxRetries: 3 }))
  return folder
}

const gitEnvironment = {
  PATH: process.env.PATH,
  GIT_CONFIG_GLOBAL: "/dev/null",
  GIT_CONFIG_NOSYSTEM: "1",
  GIT_AUTHOR_NAME: "Test",
  GIT_AUTHOR_EMAIL: "test@example.com",
  GIT_AUTHOR_DATE: "1700000000 +0000",
  GIT_COMMITTER_NAME: "Test",
  GIT_COMMITTER_EMAIL: "test@example.com",
  GIT_COMMITTER_DATE: "1700000000 +0000",
}

export const git = (cwd: string, ...parameters: string[]) =>
  execFileSync("git", parameters, { cwd, env: gitEnvironment, encoding: "utf8", stdio: "pipe" }).trim()

/** Commits files on the branch that is checked out, and gives the commit's id. */
export const commitFiles = (
  path: string,
  files: Record<string, string | Uint8Array>,
  message = "Change files",
) => {
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(path, name)), { recursive: true })
    writeFileSync(join(path, name), content)
  }
  git(path, "add", "--all")
  git(path, "commit", "--quiet", "--allow-empty", "--message", message)
  return git(path, "rev-parse", "HEAD")
}

/** A working copy with one commit on `main`. Every one has the same commit. */
export const workingCopy = () => {
  const path = temporaryFolder()
  git(path, "init", "--quiet", "--initial-branch", "main")
  commitFiles(path, { "README.md": "# Orchard\n" }, "Begin")
  return path
}

/** A node with no network, unless the options give it one. */
export const offlineNode = async (alias: string, options: Partial<NodeOptions> = {}) => {
  const home = options.home ?? join(temporaryFolder(), alias)
  const node = await openNode({ alias, ...options, home })
  onTestFinished(node.close)
  return Object.assign(node, { home })
}

/** A node that listens on loopback. */
export const listeningNode = (alias: string, options: Partial<NodeOptions> = {}) =>
  offlineNode(alias, { transports: [tcp({ listen: "127.0.0.1:0" })], ...options })

export const connect = (from: RadicleNode, to: RadicleNode) => from.connect(to.addresses[0] ?? "")

/** Runs `assertion` until it stops throwing. */
export const eventually = <A>(assertion: () => A | Promise<A>) =>
  vi.waitFor(assertion, { timeout: 90_000, interval: 25 })

/** Unpacks the home that Heartwood wrote. */
export const heartwoodHome = () => {
  const home = temporaryFolder()
  execFileSync("tar", [
    "-xzf",
    join(import.meta.dirname, "../fixtures/heartwood-home/alice.tar.gz"),
    "--no-same-owner",
    "-C",
    home,
  ])
  return home
}

/** Every name under a folder, with the content of each file. */
export const snapshotOf = (folder: string) =>
  readdirSync(folder, { recursive: true, encoding: "utf8" })
    .sort()
    .map((name) => [
      name,
      statSync(join(folder, name)).isFile() ? readFileSync(join(folder, name), "hex") : null,
    ])
