/** Someone at a shell, with a home of their own and either implementation's programs on their `PATH`. */
import { spawn } from "node:child_process"
import { createHash, randomInt } from "node:crypto"
import { once } from "node:events"
import { mkdirSync, readFileSync, writeFileSync } from "node:fs"
import { createServer } from "node:net"
import { join } from "node:path"
import { onTestFinished } from "vitest"
import { eventually, temporaryFolder } from "./nodes.ts"

export interface Outcome {
  readonly status: number | null
  readonly stdout: string
  readonly stderr: string
}

type Installed = { readonly PATH: string; readonly XDG_CACHE_HOME?: string }
type Environment = Record<string, string | undefined>

const [portsPerWorker, workersMax] = [500, 40]
const firstPort = 10_000 + (Number(process.env.VITEST_POOL_ID ?? 0) % workersMax) * portsPerWorker
// Another run of the tests on this machine most likely starts elsewhere.
let portCount = randomInt(portsPerWorker)

/**
 * A node binds it only a second later, and again after a restart. So it lies below the ports that the system hands out,
 * in a range of this worker's own.
 */
const freePort = async (): Promise<number> => {
  const port = firstPort + (portCount++ % portsPerWorker)
  const server = createServer().listen(port, "127.0.0.1")
  const isFree = await once(server, "listening").then(
    () => true,
    () => false,
  )
  await new Promise((resolve) => server.close(resolve))
  return isFree ? port : freePort()
}

/** With no identity yet. The same alias always gets the same key. */
export const newcomer = ({ PATH, XDG_CACHE_HOME }: Installed, alias: string, more: Environment = {}) => {
  const folder = temporaryFolder()
  const home = more.RAD_HOME ?? join(folder, "radicle")
  const environment: Environment = {
    PATH,
    XDG_CACHE_HOME,
    HOME: folder,
    TMPDIR: folder,
    RAD_HOME: home,
    RAD_PASSPHRASE: "",
    RAD_KEYGEN_SEED: createHash("sha256").update(alias).digest("hex"),
    GIT_CONFIG_NOSYSTEM: "1",
    GIT_AUTHOR_NAME: alias,
    GIT_AUTHOR_EMAIL: `${alias}@example.com`,
    GIT_COMMITTER_NAME: alias,
    GIT_COMMITTER_EMAIL: `${alias}@example.com`,
    ...more,
  }
  const user = {
    alias,
    folder,
    home,
    environment,
    directory: folder,

    /** Runs a line of shell, which reads `words` as `$1` and so on. Any exit status is a result. */
    attempt: async (line: string, ...words: string[]): Promise<Outcome> => {
      const child = spawn("sh", ["-c", line, "sh", ...words], {
        cwd: user.directory,
        env: environment,
        stdio: ["ignore", "pipe", "pipe"],
      })
      const [stdout, stderr] = [child.stdout.toArray(), child.stderr.toArray()]
      const [status] = await once(child, "close")
      return {
        status,
        stdout: Buffer.concat(await stdout).toString(),
        stderr: Buffer.concat(await stderr).toString(),
      }
    },
    succeed: async (line: string, ...words: string[]) => {
      const outcome = await user.attempt(line, ...words)
      if (outcome.status === 0) return outcome
      throw new Error(
        `${alias}: \`${line}\` ${words.join(" ")} ended with ${outcome.status}:\n${outcome.stdout}${outcome.stderr}`,
      )
    },
    /** The standard output of a line that must succeed. */
    run: async (line: string, ...words: string[]) => (await user.succeed(line, ...words)).stdout.trimEnd(),
    json: async (line: string, ...words: string[]) => JSON.parse(await user.run(line, ...words)),
    enter: (path: string) => void (user.directory = join(folder, path)),

    configure: (edit: (config: { preferredSeeds: string[]; node: Record<string, unknown> }) => void) => {
      const path = join(home, "config.json")
      const config = JSON.parse(readFileSync(path, "utf8"))
      edit(config)
      writeFileSync(path, JSON.stringify(config, null, 2))
    },
    /** A new configuration dials public hosts, so this comes before any node starts. */
    stayLocal: () =>
      user.configure((config) => {
        config.preferredSeeds = []
        Object.assign(config.node, { network: "test", peers: { type: "static" }, connect: [] })
      }),
    /** Runs `rad node start` on loopback, and gives the node's address. It is stopped when the test ends. */
    startNode: async () => {
      const listen = `127.0.0.1:${await freePort()}`
      user.stayLocal()
      user.configure(({ node }) => void (node.listen = [listen]))
      onTestFinished(async () => {
        await user.attempt("rad node stop")
      })
      await user.run("rad node start")
      return `${await eventually(() => user.run("rad node status --only nid"))}@${listen}`
    },
    /** Makes a Git repository with one commit on `main`, and goes there. */
    beginProject: async (name = "orchard") => {
      mkdirSync(join(folder, name))
      user.enter(name)
      await user.run("git init -q -b main && echo Apples > README && git add . && git commit -qm Begin")
    },
    commit: (file: string, message = `Add ${file}`) =>
      user.run('echo "$2" >> "$1" && git add . && git commit -qm "$2" && git rev-parse HEAD', file, message),
  }
  return user
}

export const shellUser = async (programs: Installed, alias: string, more: Environment = {}) => {
  const user = newcomer(programs, alias, more)
  const did = /did:key:\w+/.exec(await user.run('rad auth --alias "$1"', alias))?.[0] ?? ""
  user.stayLocal()
  return Object.assign(user, { did, nid: did.replace("did:key:", "") })
}

export type ShellUser = Awaited<ReturnType<typeof shellUser>>

/** In the working copy of a public repository that they have founded. */
export const founder = async (programs: Installed, alias = "alice", more: Environment = {}) => {
  const user = await shellUser(programs, alias, more)
  await user.beginProject()
  const said = await user.run("rad init --name orchard --description Trees --public --no-confirm")
  const rid = /rad:z\w+/.exec(said)?.[0] ?? ""
  return Object.assign(user, { rid, storage: join(user.home, "storage", rid.slice("rad:".length)) })
}

export const idIn = (text: string) => /\b[0-9a-f]{40}\b/.exec(text)?.[0] ?? "no id"
