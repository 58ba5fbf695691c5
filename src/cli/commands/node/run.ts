/** The node itself, in this process. */
import * as Effect from "effect/Effect"
import * as Logger from "effect/Logger"
import type { LogLevel } from "effect/LogLevel"
import * as References from "effect/References"
import type { NodeOptions } from "../../../api/node.ts"
import type { SapwoodError } from "../../../core/errors.ts"
import { openNode } from "../../../effect.ts"
import { describeError } from "../../../node/files.ts"
import { homeOptions, signingOptions } from "../../environment.ts"
import { homeRoot } from "../../home-root.ts"
import { untilStopped } from "../../run-program.ts"
import { reclaimHome } from "../../session.ts"
import { print } from "../../terminal/output.ts"
import type { About } from "./about.ts"
import { runsOnAgent } from "./agent.ts"
import { serveMetricsOf } from "./metrics.ts"
import { certificateOf, engineOptionsOf } from "./options.ts"
import type { Usable } from "./usable.ts"

const levels: Readonly<Record<string, LogLevel>> = {
  error: "Error",
  warn: "Warn",
  info: "Info",
  debug: "Debug",
  trace: "Trace",
}

const logger = Logger.make(({ date, logLevel, message, cause, fiber }) => {
  // A refusal's `message` is in the text already.
  const { message: _, ...fields } = fiber.getRef(References.CurrentLogAnnotations)
  const annotations = Object.entries(fields).map(([name, value]) => `${name}=${String(value)}`)
  const faults = cause.reasons.flatMap((reason) =>
    reason._tag === "Interrupt" ? [] : [reason._tag === "Fail" ? reason.error : reason.defect],
  )
  const text = [...[message, faults].flat().map(describeError), ...annotations].join(" ")
  // One entry is one line, whatever a peer has put in it.
  print(`${date.toISOString()} ${logLevel.toUpperCase().padEnd(5)} ${text.replaceAll("\n", "\\n")}`)
})

/** `rad web` may have the home open offline. */
const takeHome = (options: NodeOptions) =>
  Effect.retry(openNode(options), {
    while: (error) => (error._tag === "HomeLocked" ? reclaimHome() : false),
  })

export const runNode = Effect.fnUntraced(function* (
  usable: Usable,
  passphrase: string | undefined,
  onReady: () => void,
): Effect.fn.Return<void, SapwoodError> {
  const { config, keyFile, warnings } = usable
  const about: About = { program: "rad node", config: config.node, startedAt: Date.now() }
  const running = Effect.gen(function* () {
    yield* Effect.addFinalizer(() => Effect.logInfo("Stopped"))
    for (const warning of warnings) yield* Effect.logWarning(warning)
    const isOnAgent = passphrase === undefined && (yield* runsOnAgent(usable))
    if (isOnAgent)
      yield* Effect.logInfo("Signing through ssh-agent. tcp is off, because it needs the key itself")
    const tls = yield* certificateOf(config, homeRoot())
    const { socket } = homeOptions()
    const node = yield* takeHome({
      ...(yield* signingOptions),
      ...(yield* Effect.promise(() => engineOptionsOf(config, { withTcp: !isOnAgent, tls }))),
      keyFile,
      passphrase,
      about: { ...about },
      // Heartwood's tools look at RAD_SOCKET itself. Ours goes beside it, since the home may be unable to hold a socket.
      socket: socket && `${socket}.sapwood`,
      heartwoodSocket: {
        path: socket,
        config: config.node,
        onShutdown: () => process.kill(process.pid, "SIGTERM"),
      },
    })
    yield* Effect.logInfo(`Running as ${node.id} on the ${config.node.network} network`)
    for (const address of node.addresses) yield* Effect.logInfo(`Listening at ${address}`)
    yield* serveMetricsOf(node, config)
    onReady()
    // With no listener and no peer, nothing else would keep the process alive.
    return yield* Effect.forever(Effect.sleep("1 hour"))
  })
  yield* untilStopped(Effect.scoped(running)).pipe(
    Effect.provideService(Logger.CurrentLoggers, new Set([logger])),
    Effect.provideService(
      References.MinimumLogLevel,
      levels[(process.env.RUST_LOG ?? "").toLowerCase()] ?? levels[config.node.log.toLowerCase()] ?? "Info",
    ),
  )
})
