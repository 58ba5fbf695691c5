/** Serves Heartwood's control socket, for the tools that speak to no other. */
import { once } from "node:events"
import { chmodSync, existsSync, mkdtempSync, renameSync, rmSync } from "node:fs"
import { createServer, type Server } from "node:net"
import { dirname, join, resolve } from "node:path"
import * as Effect from "effect/Effect"
import * as FiberSet from "effect/FiberSet"
import type * as Scope from "effect/Scope"
import type { NodeCalls, NodeOptions } from "../../api/node.ts"
import { type ToolCalls, toolsOf } from "../../api/tools.ts"
import { InvalidInput, type SapwoodError } from "../../core/errors.ts"
import { limits } from "../../core/limits.ts"
import { onDisk, onDiskNow } from "../files.ts"
import { statusOf } from "../git/ref-files.ts"
import { keepHeartwoodFiles } from "../heartwood-files/keep-files.ts"
import { homePaths, isListenedAt } from "../home/home.ts"
import type { Served } from "./answer.ts"
import { configOf } from "./config.ts"
import { serveConnection } from "./connection.ts"
import { isMarkedAsOurs, markAsOurs } from "./mark.ts"

const socketCheckIntervalMs = 1000
// The system cuts a longer path short in silence.
const pathMaxBytes = process.platform === "linux" ? 107 : 103

const draftBeside = (path: string): string => join(dirname(path), ".XXXXXX", "s")

/** It is made in a folder that only its user can enter, so that nobody can connect before it has its mode. */
const listenAt = async (server: Server, path: string, sapwoodFolder: string): Promise<void> => {
  const folder = mkdtempSync(`${dirname(path)}/.`)
  try {
    const draft = join(folder, "s")
    await once(server.listen(draft), "listening")
    chmodSync(draft, 0o600)
    markAsOurs(sapwoodFolder, draft)
    renameSync(draft, path)
  } finally {
    rmSync(folder, { recursive: true, force: true })
  }
}

/** A socket that a killed node has left is replaced, and so is anything under the usual name. */
const checkIsFree = Effect.fnUntraced(function* (path: string, isUsual: boolean) {
  const status = yield* onDiskNow(`read ${path}`, () => statusOf(path))
  if (status?.isSocket() ? yield* isListenedAt(path) : status && !isUsual)
    return yield* new InvalidInput({ message: `${path} is in use. Give the control socket another path.` })
})

/** The caller owns the home. Clients are cut off when the scope closes. */
export const serveHeartwoodSocket = Effect.fnUntraced(function* (
  options: NodeOptions,
  node: NodeCalls<"effect">,
): Effect.fn.Return<void, SapwoodError, Scope.Scope> {
  const wanted = typeof options.heartwoodSocket === "object" ? options.heartwoodSocket : {}
  const { heartwoodSocket: usualPath, sapwood } = homePaths(options.home)
  const path = resolve(wanted.path ?? usualPath)
  if ([path, draftBeside(path)].some((used) => Buffer.byteLength(used) > pathMaxBytes))
    return yield* Effect.logWarning(
      `Heartwood's tools cannot reach this node: ${path} is too long for a socket. Name a shorter path in RAD_SOCKET, or in \`heartwoodSocket.path\`.`,
    )
  yield* checkIsFree(path, path === usualPath)

  const tools = toolsOf(node) as ToolCalls
  const served: Served = {
    node,
    tools,
    updateFiles: yield* keepHeartwoodFiles(options.home, node.policies, tools),
    config: configOf(options, node, wanted.config),
    subscribers: new Set(),
    onShutdown: wanted.onShutdown,
  }
  const fork = yield* FiberSet.makeRuntime()
  const server = createServer({ allowHalfOpen: true }, (socket) => void fork(serveConnection(served, socket)))
  server.maxConnections = limits.socketClientsMax
  // A connection that cannot be accepted, for want of descriptors, must not end the node.
  server.on("error", () => {})
  const listen = Effect.uninterruptible(onDisk(`open ${path}`, () => listenAt(server.close(), path, sapwood)))
  const stop = onDiskNow(`remove ${path}`, () => {
    server.close()
    if (isMarkedAsOurs(sapwood, path)) rmSync(path)
  })
  yield* Effect.addFinalizer(() => Effect.ignore(stop))
  yield* listen
  const isLost = Effect.sync(() => !existsSync(path))
  yield* Effect.when(listen, isLost).pipe(
    Effect.ignore,
    Effect.delay(socketCheckIntervalMs),
    Effect.forever,
    Effect.forkScoped,
  )
})
