/** One process owns a home. A node serves the others; a command borrows the home briefly when no node has it. */
import { existsSync } from "node:fs"
import * as Clock from "effect/Clock"
import * as Effect from "effect/Effect"
import * as Random from "effect/Random"
import * as Scope from "effect/Scope"
import type { RestoreOptions } from "../../api/hosting.ts"
import { handle } from "../../api/handle.ts"
import type { AttachedCalls, AttachOptions, NodeCalls, NodeOptions } from "../../api/node.ts"
import { checkOpeningKeys } from "../../api/opening-keys.ts"
import { HomeLocked, InvalidInput, type SapwoodError } from "../../core/errors.ts"
import { checkPlatform } from "./platform.ts"
import { findSocket } from "../control/socket-path.ts"

type Opening<A> = Effect.Effect<A, SapwoodError, Scope.Scope>

/** How long a node waits for a command to finish with the home. */
const nodeWaitMs = 5000
const commandWaitMs = 120_000

/** Tries again while another process has the home. What a failed try opened is closed at once. */
const inTurn = Effect.fnUntraced(function* <A>(
  options: Pick<AttachOptions, "home">,
  waitMs: number,
  attempt: Opening<A>,
) {
  if (typeof options?.home !== "string" || options.home === "") {
    return yield* new InvalidInput({ message: "Give `home`, the folder for the node's key and data." })
  }
  yield* checkPlatform
  yield* checkOpeningKeys(options)
  const deadline = (yield* Clock.currentTimeMillis) + waitMs
  for (let pauseMs = 10; ; pauseMs = Math.min(pauseMs * 1.5, 200)) {
    const scope = yield* Scope.fork(yield* Effect.scope)
    const exit = yield* Effect.exit(Scope.provide(attempt, scope))
    if (exit._tag === "Success") return exit.value
    yield* Scope.close(scope, exit)
    const error = yield* Effect.flip(exit).pipe(Effect.orDie)
    if (
      error._tag !== "HomeLocked" ||
      error.owner === "heartwood" ||
      (yield* Clock.currentTimeMillis) >= deadline
    )
      return yield* error
    yield* Effect.sleep(pauseMs * (yield* Random.nextBetween(0.5, 1.5)))
  }
})

// A command needs either the client or the engine, so each is loaded on demand.
const reachOwner = Effect.fnUntraced(function* (
  options: Pick<AttachOptions, "home" | "commitSeconds" | "announce">,
) {
  const socketPath = yield* Effect.orElseSucceed(
    Effect.try(() => findSocket(options.home)),
    () => undefined,
  )
  if (socketPath === undefined || !existsSync(socketPath)) return undefined
  const { connectToOwner } = yield* Effect.promise(() => import("../control/client.ts"))
  return yield* connectToOwner(socketPath, options)
})

const openHome = (options: NodeOptions, mayCreate: boolean): Opening<NodeCalls<"effect">> =>
  Effect.flatMap(
    Effect.promise(() => import("./open-home.ts")),
    (engine) => engine.openHome(options, mayCreate),
  )

/** Opens a home, creating it if need be, and runs a node in it until the scope closes. */
export const openNode: (options: NodeOptions) => Opening<NodeCalls<"effect">> = Effect.fnUntraced(
  function* (options) {
    const attempt = Effect.gen(function* () {
      const running = yield* reachOwner(options)
      return running?.owner ?? (yield* openHome(options, true))
    })
    const node = yield* inTurn(options, nodeWaitMs, attempt)
    if ("pid" in node) {
      const message = `The home ${options.home} is open in process ${node.pid}. Close that node, or attach to it.`
      return yield* new HomeLocked({ owner: "sapwood", message })
    }
    const { serveControlSocket } = yield* Effect.promise(() => import("../control/server.ts"))
    yield* serveControlSocket(options, node)
    if (options.heartwoodSocket) {
      const { serveHeartwoodSocket } = yield* Effect.promise(() => import("../heartwood-socket/server.ts"))
      yield* serveHeartwoodSocket(options, node)
    }
    return node
  },
)

/** Uses the node that runs in a home. If none does, opens the home with no network, and keeps others waiting meanwhile. */
export const attachNode = (options: AttachOptions): Opening<AttachedCalls<"effect">> =>
  inTurn(
    options,
    options?.waitMs ?? commandWaitMs,
    Effect.gen(function* () {
      const running = yield* reachOwner(options)
      return (
        running ??
        handle({ kind: "node" }, { ...(yield* openHome({ ...options, transports: [] }, false)), owner: null })
      )
    }),
  )

export const restoreHome = (options: RestoreOptions): Effect.Effect<void, SapwoodError> =>
  Effect.flatMap(
    Effect.promise(() => import("../backup/restore.ts")),
    (loaded) => loaded.restoreHome(options),
  )
