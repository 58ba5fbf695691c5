/** The homes, programs and nodes of a benchmark. Every node is on the test network and loopback. */
import assert from "node:assert/strict"
import { execFile, spawn } from "node:child_process"
import { createHash } from "node:crypto"
import { once } from "node:events"
import {
  cpSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  realpathSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from "node:fs"
import { tmpdir } from "node:os"
import { delimiter, join } from "node:path"
import { setTimeout as sleep } from "node:timers/promises"
import { promisify } from "node:util"
import type { NodeOptions, RadicleNode } from "sapwood"
import {
  type HeartwoodOptions,
  type HeartwoodUser,
  makeHeartwoodUser,
} from "../tests/support/heartwood-user.ts"
import { attachNode, buildRoot, isRelease, openNode } from "./build.ts"

/** Someone who uses `rad` and `git`, of either implementation. */
export interface User {
  readonly home: string
  readonly rad: (parameters: readonly string[], options?: { cwd?: string }) => Promise<string>
  readonly git: (parameters: readonly string[], options?: { cwd?: string }) => Promise<string>
}

export interface Daemon {
  readonly addresses: readonly string[]
  /** The process's resident memory, now and at its peak. */
  readonly memoryMiB: () => { now: number; peak: number }
  readonly stop: () => Promise<void>
}

export interface SapwoodUser extends User {
  readonly run: (program: string, parameters: readonly string[]) => Promise<string>
  readonly open: (options?: Partial<NodeOptions>) => Promise<RadicleNode>
  /** Runs `rad node start` with these keys under `node` in config.json. */
  readonly start: (config?: object, options?: { hasGit?: boolean }) => Promise<Daemon>
}

export interface Stage {
  readonly seed: number
  readonly folder: () => string
  /** Users of one alias have one key, whichever implementation they use. */
  readonly sapwood: (alias: string) => Promise<SapwoodUser>
  readonly heartwood: (alias: string, node?: HeartwoodOptions["node"]) => Promise<HeartwoodUser>
  /** Heartwood as a contender. A run beside the release has none. */
  readonly rival: (alias: string) => Promise<HeartwoodUser | undefined>
  /** Has `clear` end something, before it removes the folders that were made earlier. */
  readonly atEnd: (end: () => unknown) => void
  /** Stops every node and removes every folder. */
  readonly clear: () => Promise<void>
}

export const storageOf = ({ home }: Pick<User, "home">, repo: string): string =>
  join(home, "storage", repo.replace("rad:", ""))

export const copyRepository = (repo: string, from: User, to: User): void =>
  cpSync(storageOf(from, repo), storageOf(to, repo), { recursive: true })

export const until = async (
  what: string,
  isDone: () => boolean | Promise<boolean>,
  pauseMs = 1,
): Promise<void> => {
  for (const deadline = Date.now() + 300_000; !(await isDone()); await sleep(pauseMs))
    assert(Date.now() < deadline, `Timed out waiting for ${what}.`)
}

/** A Heartwood node whose peer was killed spins on one core from then on, so its seed is started anew. */
export const stopPeerOf = async (seed: HeartwoodUser, peer: HeartwoodUser): Promise<void> => {
  await Promise.all([peer.stop(), seed.stop()])
  await seed.start()
}

const installPrograms = (root: string): string => {
  mkdirSync(join(root, "bin"))
  for (const name of ["rad", "git-remote-rad"])
    symlinkSync(join(buildRoot, "dist/bin", `${name}.js`), join(root, "bin", name))
  symlinkSync(process.execPath, join(root, "bin", "node"))
  return join(root, "bin")
}

export const memoryOf = (pid: number | undefined): { now: number; peak: number } => {
  const status = readFileSync(`/proc/${pid}/status`, "utf8")
  const field = (name: string) => Number(new RegExp(`${name}:\\s+(\\d+)`).exec(status)?.[1]) / 1024
  return { now: field("VmRSS"), peak: field("VmHWM") }
}

export const makeStage = (seed: number): Stage & { readonly remove: () => void } => {
  const root = realpathSync(mkdtempSync(join(tmpdir(), "sapwood-bench-")))
  const bin = installPrograms(root)
  const endings: (() => unknown)[] = []
  const keySeedOf = (alias: string) => createHash("sha256").update(`${seed} ${alias}`).digest()
  const folder = () => {
    const made = mkdtempSync(join(root, "w"))
    endings.push(() => rmSync(made, { recursive: true, force: true }))
    return made
  }

  const sapwood = async (alias: string): Promise<SapwoodUser> => {
    const base = folder()
    const home = join(base, "home")
    const person = {
      GIT_AUTHOR_NAME: alias,
      GIT_AUTHOR_EMAIL: "test@example.com",
      GIT_COMMITTER_NAME: alias,
      GIT_COMMITTER_EMAIL: "test@example.com",
    }
    const env = {
      ...person,
      PATH: `${bin}${delimiter}${process.env.PATH}`,
      HOME: base,
      XDG_CACHE_HOME: root,
      RAD_HOME: home,
      GIT_CONFIG_NOSYSTEM: "1",
    }
    const run = async (program: string, parameters: readonly string[], { cwd = base } = {}) =>
      (await promisify(execFile)(program, parameters, { cwd, env, maxBuffer: 2 ** 28 })).stdout.trim()
    const open = async (options?: Partial<NodeOptions>) => {
      const node = await openNode({ home, alias, keySeed: keySeedOf(alias), ...options })
      endings.push(node.close)
      return node
    }
    const start = async (config?: object, { hasGit = true } = {}): Promise<Daemon> => {
      const node = { alias, network: "test", peers: { type: "static" }, listen: ["127.0.0.1:0"], ...config }
      writeFileSync(join(home, "config.json"), JSON.stringify({ preferredSeeds: [], node }))
      const child = spawn("rad", ["node", "start", "--foreground"], {
        cwd: base,
        env: hasGit ? env : { ...env, PATH: bin },
        stdio: "ignore",
      })
      const exited = once(child, "exit")
      const stop = async () => {
        child.kill()
        await exited
      }
      endings.push(stop)
      await until(
        "a node to start",
        () => (
          assert(child.exitCode === null, "The node did not start."),
          existsSync(join(home, "sapwood/control/socket"))
        ),
        5,
      )
      const attached = await attachNode({ home })
      await attached.close()
      return { addresses: attached.addresses, memoryMiB: () => memoryOf(child.pid), stop }
    }
    await (await open()).close()
    return {
      home,
      open,
      start,
      run,
      rad: (parameters, options) => run("rad", parameters, options),
      git: (parameters, options) => run("git", parameters, options),
    }
  }

  const heartwood: Stage["heartwood"] = async (alias, node) => {
    const user = await makeHeartwoodUser(folder(), alias, { keySeed: keySeedOf(alias), node })
    endings.push(user.stop)
    return user
  }

  return {
    seed,
    folder,
    sapwood,
    heartwood,
    rival: async (alias) => (isRelease ? undefined : heartwood(alias)),
    atEnd: (end) => void endings.push(end),
    clear: async () => {
      for (const end of endings.splice(0).reverse()) await end()
    },
    remove: () => rmSync(root, { recursive: true, force: true }),
  }
}
