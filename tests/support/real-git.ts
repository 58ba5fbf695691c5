import { execFileSync } from "node:child_process"
import { devNull } from "node:os"

const env = { PATH: process.env.PATH, GIT_CONFIG_GLOBAL: devNull, GIT_CONFIG_NOSYSTEM: "1" }

export const gitBytes = (cwd: string, command: string[], input: string | Uint8Array = "", variables = {}) =>
  execFileSync("git", command, {
    cwd,
    env: { ...env, ...variables },
    input,
    stdio: "pipe",
    maxBuffer: 2 ** 28,
  })

export const gitLines = (cwd: string, command: string[], input?: string | Uint8Array) =>
  gitBytes(cwd, command, input).toString().split("\n").slice(0, -1)

/** Has Git make a repository in which one file grows on `main`, so that its packs hold chains of deltas. */
export const growingHistory = (path: string, commits: number, initOptions: string[] = []) => {
  gitBytes("/", ["init", "--initial-branch=main", ...initOptions, path])
  const data = (text: string) => `data ${Buffer.byteLength(text)}\n${text}\n`
  let file = ""
  let script = ""
  for (let number = 0; number < commits; number++) {
    file += `line ${number} of a file that is long enough to be worth a delta\n`
    script += `commit refs/heads/main\ncommitter A <a@example.com> ${1_700_000_000 + number} +0000\n${data("Grow")}`
    script += `M 644 inline deep/er/file\n${data(file)}M 644 inline file-${number % 7}\n${data(String(number))}`
  }
  script += `tag v1\nfrom refs/heads/main\ntagger A <a@example.com> 1700000000 +0000\n${data("One")}`
  gitBytes(path, ["fast-import", "--quiet"], script)
}
