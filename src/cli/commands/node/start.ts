/** Starting and stopping the node. */
import { spawn, spawnSync } from "node:child_process"
import { closeSync } from "node:fs"
import { parseArgs } from "node:util"
import * as Effect from "effect/Effect"
import { HomeLocked, InvalidInput, NetworkUnavailable, TimedOut } from "../../../core/errors.ts"
import { limits } from "../../../core/limits.ts"
import type { Config } from "../../../node/home/config-schema.ts"
import { parseConfig } from "../../../node/home/config.ts"
import { describeError } from "../../../node/files.ts"
import { readHomeKey } from "../../../node/keys/key-file.ts"
import { readTextFile } from "../../../node/text-file.ts"
import { home, homeConfig, homeKey, readInput } from "../../environment.ts"
import { command, misuse } from "../../parsing/command.ts"
import { json, option, restArguments, toggle } from "../../parsing/parameters.ts"
import { text } from "../../parsing/values.ts"
import { askPassphrase, withNode } from "../../session.ts"
import { isOnline, isStandIn } from "../../stand-in.ts"
import { done, print, report, tell, warn } from "../../terminal/output.ts"
import { waiting } from "../../terminal/progress.ts"
import { logPath, openNewLog, readLog } from "./log.ts"
import { aboutOf } from "./about.ts"
import { runsOnAgent } from "./agent.ts"
import type { Usable } from "./usable.ts"

const stopMaxMs = 60_000

const nodeFlags = {
  listen: { type: "string", multiple: true },
  config: { type: "string" },
  "log-level": { type: "string" },
  log: { type: "string" },
  force: { type: "boolean" },
} as const

/** `config.json`, or another file, with the words after `--` laid over it. */
const configWith = Effect.fnUntraced(function* (args: readonly string[]) {
  const { values } = yield* Effect.try({
    try: () => parseArgs({ args: [...args], options: nodeFlags }),
    catch: (error) => misuse(describeError(error)),
  })
  const path = values.config
  const config: Config = path
    ? yield* Effect.flatMap(readTextFile(path, limits.configSizeMaxBytes), (content) =>
        Effect.fromResult(parseConfig(content, path)),
      )
    : yield* homeConfig
  const log = values["log-level"] ?? values.log ?? config.node.log
  return { ...config, node: { ...config.node, listen: values.listen ?? config.node.listen, log } }
})

/** Resolves once the node answers on its socket. The passphrase goes by a pipe, where no other process sees it. */
const startDetached = (args: readonly string[], passphrase: string | undefined) =>
  Effect.callback<void, NetworkUnavailable>((resume) => {
    const log = openNewLog()
    const child = spawn(
      process.execPath,
      [...process.execArgv, process.argv[1] ?? "", "node", "start", "--detached", "--", ...args],
      {
        detached: true,
        env: { ...process.env, RAD_PASSPHRASE: undefined, CLICOLOR_FORCE: undefined },
        stdio: ["pipe", log, log, "ipc"],
      },
    )
    closeSync(log)
    child.stdin?.on("error", () => {}).end(passphrase ?? "")
    const fail = () => {
      const cause =
        readLog()
          .lines.at(-1)
          ?.replace(/^✗ Error: /, "") ?? `See ${logPath()}.`
      resume(Effect.fail(new NetworkUnavailable({ message: `The node did not start. ${cause}` })))
    }
    child
      .on("message", () => resume(Effect.void))
      .on("exit", fail)
      .on("error", fail)
    return Effect.sync(() => void child.kill())
  })

/** Another node program is started and left to itself. */
const startOther = (
  program: string,
  args: readonly string[],
  passphrase: string | undefined,
  inForeground: boolean,
) =>
  Effect.callback<void, NetworkUnavailable>((resume) => {
    const [words, env] = [["--force", ...args], { ...process.env, RAD_PASSPHRASE: passphrase }]
    const end = (error?: Error) =>
      resume(
        error
          ? Effect.fail(new NetworkUnavailable({ message: `${program} failed: ${error.message}` }))
          : Effect.void,
      )
    if (inForeground) {
      const { status, error } = spawnSync(program, words, { env, stdio: "inherit" })
      return end(error ?? (status === 0 ? undefined : new Error(`status ${status}`)))
    }
    const log = openNewLog()
    spawn(program, words, { env, detached: true, stdio: ["ignore", log, log] })
      .on("spawn", end)
      .on("error", end)
  })

const presence = withNode(({ id, owner, addresses }) => Effect.succeed({ id, owner, addresses }))

const runHere = Effect.fnUntraced(function* (usable: Usable, passphrase: string | undefined) {
  const { runNode } = yield* Effect.promise(() => import("./run.ts"))
  yield* runNode(usable, passphrase, () => process.send?.("ready", () => {}))
})

/** Another node program speaks `tcp`, for which ssh-agent is not enough. */
const passphraseFor = Effect.fnUntraced(function* (usable: Usable, isForOther: boolean) {
  if (!(yield* readHomeKey(home().root, usable.keyFile))?.isEncrypted) return undefined
  if (process.env.RAD_PASSPHRASE) return process.env.RAD_PASSPHRASE
  if (!isForOther && (yield* runsOnAgent(usable))) return undefined
  return yield* askPassphrase(
    "set RAD_PASSPHRASE to unlock your key. A key in ssh-agent is enough if every address in config.json and --listen is a libp2p multiaddr",
  )
})

export const start = command(
  "start",
  "Start the node, in the background",
  {
    foreground: toggle("foreground", "Run it here and log to the terminal, until Ctrl-C"),
    verbose: toggle("verbose v", "Show its first lines of log"),
    path: option(
      "path",
      text("PROGRAM"),
      "Start this node program instead, such as Heartwood's radicle-node",
    ),
    detached: toggle("detached"),
    args: restArguments(text("NODE-FLAG"), "After --: --listen ADDRESS, --config FILE or --log-level LEVEL"),
    json,
  },
  function* (input) {
    const config = yield* configWith(input.path ? [] : input.args)
    if (config.quotaFault && !input.path)
      return yield* new InvalidInput({
        message: `${config.quotaFault} Correct or remove it: the node does not start with its quota in doubt.`,
      })
    const { usableConfig } = yield* Effect.promise(() => import("./usable.ts"))
    const usable = usableConfig(config, home(), (yield* homeKey).id)
    if (input.detached)
      return yield* runHere(usable, (yield* readInput("-", limits.keyFileSizeMaxBytes)) || undefined)
    const before = yield* presence
    if (input.path && isStandIn(before.owner)) {
      const message = `\`rad web\` has the home open, as process ${before.owner?.pid}. Stop it first.`
      return yield* new HomeLocked({ owner: "sapwood", message })
    }
    if (isOnline(before)) {
      const message = `The node is running already, as process ${before.owner.pid}`
      if (input.foreground) return yield* new HomeLocked({ owner: "sapwood", message: `${message}.` })
      return report(input, { id: before.id, pid: before.owner.pid, addresses: before.addresses }, () =>
        done(message),
      )
    }
    const passphrase = yield* passphraseFor(usable, input.path !== undefined)
    if (input.path) {
      yield* startOther(input.path, input.args, passphrase, input.foreground)
      return print(input.foreground ? [] : done(`Started ${input.path}; its log is ${logPath()}`))
    }
    if (input.foreground) return yield* runHere(usable, passphrase)
    usable.warnings.forEach(warn)
    yield* waiting("Starting the node", startDetached(input.args, passphrase))
    const { id, owner, addresses } = yield* presence
    if (input.verbose) tell(readLog().lines)
    report(input, { id, pid: owner?.pid, addresses }, () => [
      done(`The node is running, as process ${owner?.pid}`),
      ...addresses.map((address) => `  ${address}`),
      "See its peers with `rad node status`, and stop it with `rad node stop`.",
    ])
  },
)

const isAlive = (pid: number): boolean => {
  try {
    return process.kill(pid, 0)
  } catch {
    return false
  }
}

export const stop = command("stop", "Stop the node", { json }, function* (input) {
  const before = yield* presence
  if (!isOnline(before)) return report(input, { stopped: false }, () => done("The node is not running"))
  const { owner } = before
  if (aboutOf(owner) === undefined) {
    const message = `The node is part of another program, process ${owner.pid}. Close that program to stop it.`
    return yield* new HomeLocked({ owner: "sapwood", message })
  }
  process.kill(owner.pid, "SIGTERM")
  // A process that has ended stays in view until it is reaped, so the home coming free counts too.
  const hasStopped = Effect.suspend(() =>
    isAlive(owner.pid)
      ? Effect.match(presence, { onSuccess: (now) => now.owner?.pid !== owner.pid, onFailure: () => false })
      : Effect.succeed(true),
  )
  for (const deadline = Date.now() + stopMaxMs; !(yield* Effect.delay(hasStopped, 50));) {
    if (Date.now() > deadline)
      return yield* new TimedOut({
        message: `The node, process ${owner.pid}, has not stopped. See ${logPath()}.`,
      })
  }
  report(input, { stopped: true }, () => done("The node has stopped"))
})
