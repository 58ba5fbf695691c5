/** One user of the real Heartwood programs: a home on the test network, and a node on loopback. */
import { type ChildProcess, execFile, spawn } from "node:child_process"
import { createHash } from "node:crypto"
import { once } from "node:events"
import { closeSync, existsSync, mkdirSync, openSync, readFileSync, writeFileSync } from "node:fs"
import { createConnection } from "node:net"
import { delimiter, join } from "node:path"
import { text } from "node:stream/consumers"
import { setTimeout as sleep } from "node:timers/promises"
import { heartwoodPrograms } from "../../scripts/heartwood-location.ts"
import { didOf } from "../../src/core/ids.ts"
import { keyPairFromSeed } from "../../src/core/signature.ts"

export interface HeartwoodOptions {
  /** The default is derived from the alias. */
  readonly keySeed?: Uint8Array
  /** Keys to set under `node` in config.json, such as `relay` or `seedingPolicy`. */
  readonly node?: Readonly<Record<string, unknown>>
}

export interface RunOptions {
  readonly cwd?: string
  readonly env?: Readonly<Record<string, string>>
  readonly input?: string
}

const startMaxMs = 60_000

/** Makes the home in `folder`, whose path must be short enough to hold a Unix socket. */
export const makeHeartwoodUser = async (folder: string, alias: string, options: HeartwoodOptions = {}) => {
  if (!existsSync(join(heartwoodPrograms, "rad")))
    throw new Error(`Heartwood is not in ${heartwoodPrograms}. \`npm run test:interop\` installs it.`)
  const keySeed = options.keySeed ?? createHash("sha256").update(`heartwood ${alias}`).digest()
  const { id } = keyPairFromSeed(keySeed)
  const home = join(folder, "home")
  const logPath = join(folder, "node.log")
  const env = {
    PATH: `${heartwoodPrograms}${delimiter}${process.env.PATH}`,
    HOME: folder,
    RAD_HOME: home,
    RAD_PASSPHRASE: "",
    RAD_KEYGEN_SEED: Buffer.from(keySeed).toString("hex"),
    NO_COLOR: "1",
    GIT_CONFIG_GLOBAL: "/dev/null",
    GIT_CONFIG_NOSYSTEM: "1",
    GIT_AUTHOR_NAME: alias,
    GIT_AUTHOR_EMAIL: "test@example.com",
    GIT_COMMITTER_NAME: alias,
    GIT_COMMITTER_EMAIL: "test@example.com",
  }

  /** Never blocks, because our own nodes run in the caller's process and must keep answering. */
  const run = (program: string, parameters: readonly string[], given: RunOptions = {}) =>
    new Promise<{ status: number; stdout: string; stderr: string }>((resolve, reject) => {
      const settings = { cwd: given.cwd ?? folder, env: { ...env, ...given.env }, maxBuffer: 2 ** 28 }
      const child = execFile(program, parameters, settings, (error, stdout, stderr) => {
        const status = error === null ? 0 : error.code
        if (typeof status === "number") resolve({ status, stdout, stderr })
        else reject(error)
      })
      // A program may exit without reading its input.
      child.stdin?.on("error", () => {}).end(given.input)
    })

  const outputOf =
    (program: string) =>
    async (parameters: readonly string[], given?: RunOptions): Promise<string> => {
      const { status, stdout, stderr } = await run(program, parameters, given)
      if (status === 0) return stdout.trim()
      throw new Error(`${program} ${parameters.join(" ")} exited with ${status}:\n${stdout}${stderr}`)
    }
  const rad = outputOf("rad")

  const configure = (node: Readonly<Record<string, unknown>>) => {
    const path = join(home, "config.json")
    const config = JSON.parse(readFileSync(path, "utf8"))
    const isolated = { ...config.node, ...node, network: "test", peers: { type: "static" } }
    writeFileSync(path, JSON.stringify({ ...config, preferredSeeds: [], node: isolated }, null, 2))
  }

  /** One command on the control socket of the running node. */
  const control = async (command: string, fields: object = {}) => {
    const socket = createConnection(join(home, "node", "control.sock"))
    socket.write(`${JSON.stringify({ command, ...fields })}\n`)
    const reply = JSON.parse(await text(socket))
    if (reply?.error !== undefined) throw new Error(`${command}: ${reply.error}`)
    return reply
  }

  const log = () => (existsSync(logPath) ? readFileSync(logPath, "utf8") : "")
  let child: ChildProcess | undefined
  let listen = "127.0.0.1:0"
  const isRunning = () => child !== undefined && child.exitCode === null && child.signalCode === null

  /** A restarted node listens on the port that it had. */
  const start = async () => {
    configure({ listen: [listen] })
    const output = openSync(logPath, "a")
    child = spawn("radicle-node", ["--force"], { cwd: folder, env, stdio: ["ignore", output, output] })
    closeSync(output)
    for (const deadline = Date.now() + startMaxMs; isRunning() && Date.now() < deadline; await sleep(20)) {
      const [bound] = await control("listenAddrs").catch(() => [])
      if (bound !== undefined) return void (listen = bound)
    }
    throw new Error(`radicle-node did not start:\n${log()}`)
  }

  const stop = async () => {
    if (child === undefined || !isRunning()) return
    const exited = once(child, "exit")
    child.kill("SIGKILL")
    await exited
  }

  mkdirSync(folder, { recursive: true })
  await rad(["auth", "--alias", alias])
  configure(options.node ?? {})

  return {
    id,
    did: didOf(id),
    alias,
    home,
    env,
    run,
    rad,
    git: outputOf("git"),
    configure,
    control,
    log,
    start,
    stop,
    /** `<nid>@127.0.0.1:<port>`, once the node has started. */
    address: () => `${id}@${listen}`,
    /** The bare repository in its storage. */
    storageOf: (repo: string) => join(home, "storage", repo.replace(/^rad:/, "")),
    connect: async (addr: string) => {
      const opts = { persistent: false, timeout: { secs: 60, nanos: 0 } }
      const reply = await control("connect", { addr, opts })
      if (reply.status !== "connected") throw new Error(`Heartwood did not reach ${addr}: ${reply.reason}`)
    },
    /** Publishes a working copy, and gives the repository's id. */
    init: async (cwd: string, name: string, ...flags: string[]) => {
      const visibility = flags.includes("--private") ? [] : ["--public"]
      const about = ["--name", name, "--description", "", "--default-branch", "main", "--no-confirm"]
      await rad(["init", ...about, ...visibility, ...flags], { cwd })
      return rad(["inspect", "--rid"], { cwd })
    },
  }
}

export type HeartwoodUser = Awaited<ReturnType<typeof makeHeartwoodUser>>
