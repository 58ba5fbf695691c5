/** Any `rad` with Heartwood's commands as an implementation. Each node has a home of its own in a temporary folder. */
import { type ChildProcess, spawn } from "node:child_process"
import { once } from "node:events"
import { accessSync, constants, mkdtempSync, realpathSync, rmSync, statSync, writeFileSync } from "node:fs"
import { homedir, tmpdir } from "node:os"
import { delimiter, dirname, join, resolve } from "node:path"
import { setTimeout as sleep } from "node:timers/promises"
import { isDeepStrictEqual } from "node:util"
import { InvalidInput } from "../../src/core/errors.ts"
import { parseNodeId } from "../../src/core/ids.ts"
import { limits } from "../../src/core/limits.ts"
import type { Implementation, NodeUnderTest } from "./implementation.ts"
import { freePort, isListening, loopback } from "./peer/sockets.ts"

const alias = "conform"
const pollMs = 25
/** The kit keeps the time itself, so a command must not give up first. */
const longTimeout = ["--timeout", "1h"]

/** A build of Sapwood has `rad.js`, until it is installed. */
const radIn = (folder: string): string => {
  for (const path of ["rad", "rad.js"].map((name) => resolve(folder, name))) {
    try {
      accessSync(path, constants.X_OK)
      if (statSync(path).isFile()) return path
    } catch {
      continue
    }
  }
  throw new InvalidInput({
    message: `There is no program \`rad\` in ${folder}. Name the folder that holds it, beside its node's program.`,
  })
}

/** The caller's own, without anything that leads to the caller's home, keys or repositories. */
const environmentFor = (bin: string, folder: string): NodeJS.ProcessEnv => ({
  ...Object.fromEntries(Object.entries(process.env).filter(([name]) => !/^(RAD|GIT|SSH|XDG)_/.test(name))),
  PATH: [bin, process.env.PATH].join(delimiter),
  HOME: folder,
  XDG_CACHE_HOME: process.env.XDG_CACHE_HOME ?? join(homedir(), ".cache"),
  RAD_HOME: join(folder, "home"),
  RAD_PASSPHRASE: "",
  GIT_CONFIG_NOSYSTEM: "1",
  NO_COLOR: "1",
  CLICOLOR_FORCE: undefined,
})

interface Exit {
  readonly status: number | null
  readonly stdout: string
  /** The end of both outputs, since Heartwood prints its errors on the first. */
  readonly lastWords: string
}

const endGroup = ({ pid }: ChildProcess): void => {
  try {
    if (pid !== undefined) process.kill(-pid, "SIGKILL")
  } catch {
    // It has ended by itself.
  }
}

/** The commands of one home. Each leads a process group, so that whatever it starts ends with it. */
class Home {
  private readonly folder = realpathSync(mkdtempSync(join(tmpdir(), "conform-")))
  private readonly running = new Map<ChildProcess, Promise<unknown>>()
  private readonly program: string
  private isClosed = false
  readonly configPath = join(this.folder, "home", "config.json")

  constructor(program: string) {
    this.program = program
    process.setMaxListeners(process.getMaxListeners() + 1).on("exit", this.discard)
  }

  async run(...words: string[]): Promise<Exit> {
    if (this.isClosed) throw new Error("The node has been stopped.")
    const env = environmentFor(dirname(this.program), this.folder)
    const child = spawn(this.program, words, {
      cwd: this.folder,
      env,
      detached: true,
      stdio: ["ignore", "pipe", "pipe"],
    })
    let [stdout, lastWords] = ["", ""]
    for (const stream of [child.stdout, child.stderr])
      stream.setEncoding("utf8").on("data", (text: string) => (lastWords = (lastWords + text).slice(-600)))
    child.stdout.on("data", (text: string) => {
      if (stdout.length < limits.conformanceAnswerSizeMaxBytes) stdout += text
    })
    const closed = once(child, "close")
    this.running.set(child, Promise.race([closed, once(child, "exit")]).catch(String))
    await closed.finally(() => this.running.delete(child))
    return { status: child.exitCode, stdout, lastWords: lastWords.trim() }
  }

  async outputOf(...words: string[]): Promise<string> {
    const { status, stdout, lastWords } = await this.run(...words)
    if (status === 0) return stdout
    throw new Error(`\`rad ${words.join(" ")}\` failed with status ${status}. ${lastWords}`.trim())
  }

  private readonly discard = (): void => {
    for (const child of this.running.keys()) endGroup(child)
    rmSync(this.folder, { recursive: true, force: true, maxRetries: 5 })
  }

  readonly close = async (): Promise<void> => {
    if (this.isClosed) return
    this.isClosed = true
    for (const child of this.running.keys()) endGroup(child)
    await Promise.all(this.running.values())
    this.discard()
    process.off("exit", this.discard).setMaxListeners(process.getMaxListeners() - 1)
  }
}

const parsed = (text: string, command: string): unknown => {
  try {
    return JSON.parse(text)
  } catch {
    throw new Error(`\`rad ${command}\` printed no JSON, but ${JSON.stringify(text.slice(0, 80))}.`)
  }
}

interface Config {
  readonly preferredSeeds: readonly string[]
  readonly node: Readonly<Record<string, unknown>>
}

/** A default configuration dials public hosts, so no node starts until its `rad` shows that it has read this one. */
const isolate = async (home: Home, port: number): Promise<void> => {
  const isolated = {
    network: "test",
    peers: { type: "static" },
    connect: [],
    listen: [`${loopback}:${port}`],
  }
  const node = { alias, relay: "always", seedingPolicy: { default: "block" }, ...isolated }
  try {
    writeFileSync(home.configPath, JSON.stringify({ preferredSeeds: [], node }))
  } catch {
    throw new Error("`rad auth` made no home in $RAD_HOME.")
  }
  const shown = parsed(await home.outputOf("config"), "config") as Partial<Config> | null
  const isKept = ([key, value]: [string, unknown]) => isDeepStrictEqual(shown?.node?.[key] ?? [], value)
  if (!Object.entries(isolated).every(isKept) || (shown?.preferredSeeds ?? []).length > 0)
    throw new Error("`rad config` does not show the test network and loopback, so no node was started.")
}

const startNode = async (home: Home, triesLeft = 3): Promise<{ id: string; port: number }> => {
  const port = await freePort()
  await isolate(home, port)
  let ending: string | undefined
  home.run("node", "start", "--foreground").then(
    ({ status, lastWords }) =>
      (ending = `\`rad node start --foreground\` ended with status ${status}. ${lastWords}`),
    (error) => (ending = String(error)),
  )
  for (; ending === undefined; await sleep(pollMs)) {
    if (!(await isListening(port))) continue
    const id = parseNodeId((await home.run("node", "status", "--only", "nid")).stdout.trim())
    if (id !== undefined) return { id, port }
  }
  // It may have left a node in the background.
  await home.run("node", "stop")
  // Another program may have taken the port since it was free.
  if (triesLeft > 1 && /in use/i.test(ending)) return startNode(home, triesLeft - 1)
  throw new Error(ending.trim())
}

const show = async (home: Home, repo: string, type: string, ids: readonly string[]): Promise<unknown[]> => {
  const objects = ids.flatMap((id) => ["--object", id])
  const { status, stdout } = await home.run("cob", "show", "--repo", repo, "--type", type, ...objects)
  if (status === 0)
    return stdout.split("\n").flatMap((line) => (line.trim() === "" ? [] : [parsed(line, "cob show")]))
  if (ids.length === 1) return [null]
  // One object that does not load fails the whole command.
  const states: unknown[] = []
  for (const id of ids) states.push(...(await show(home, repo, type, [id])))
  return states
}

const callsOf = (home: Home): Omit<NodeUnderTest, "id" | "port"> => ({
  connect: async (address) => {
    await home.outputOf("node", "connect", address, ...longTimeout)
  },
  seed: async (repo, scope) => {
    await home.outputOf("seed", repo, "--scope", scope, "--no-fetch")
  },
  fetch: async (repo, peer) => {
    await home.run("sync", repo, "--fetch", "--seed", peer, ...longTimeout)
  },
  show: (repo, type, ids) => show(home, repo, type, ids),
  openIssue: async (repo, title, description) => {
    const text = ["--title", title, "--description", description]
    await home.outputOf("issue", "open", "--repo", repo, "--no-announce", ...text)
  },
  stop: home.close,
})

/** The implementation whose `rad`, and whatever that starts, are in `folder`. */
export const programsIn = (folder: string): Implementation => {
  const program = radIn(folder)
  return {
    start: async ({ signal }) => {
      signal.throwIfAborted()
      const home = new Home(program)
      const giveUp = () => void home.close()
      signal.addEventListener("abort", giveUp)
      try {
        await home.outputOf("auth", "--alias", alias)
        return { ...(await startNode(home)), ...callsOf(home) }
      } catch (error) {
        await home.close()
        throw error
      } finally {
        signal.removeEventListener("abort", giveUp)
      }
    },
  }
}
