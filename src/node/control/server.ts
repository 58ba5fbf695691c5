/** Serves a node's API to the other processes of its user. */
import { chmodSync, existsSync } from "node:fs"
import { once } from "node:events"
import { createServer, type Socket } from "node:net"
import * as Cause from "effect/Cause"
import * as Effect from "effect/Effect"
import * as FiberSet from "effect/FiberSet"
import * as Schema from "effect/Schema"
import type * as Scope from "effect/Scope"
import * as Stream from "effect/Stream"
import { type AnyCall, isGroup, kindOf } from "../../api/handle.ts"
import type { NodeCalls, NodeOptions, Owner } from "../../api/node.ts"
import { InvalidInput, SapwoodError, type StorageFailed } from "../../core/errors.ts"
import { Caller } from "../../engine/caller.ts"
import { describeError, onDisk, onDiskNow } from "../files.ts"
import { encodeFrame, readFrames, type Reply, type Request, type Shape } from "./frames.ts"
import { clearSocket, findSocket, placeSocket } from "./socket-path.ts"

const socketCheckIntervalMs = 1000

const shapeOf = (group: object): Shape => {
  const members = Object.getOwnPropertyNames(group).map((name): [string, unknown] => [
    name,
    Reflect.get(group, name),
  ])
  return {
    data: Object.fromEntries(members.filter(([, value]) => typeof value !== "function" && !isGroup(value))),
    calls: members.filter(([, value]) => typeof value === "function").map(([name]) => name),
    groups: Object.fromEntries(
      members.flatMap(([name, value]) => (isGroup(value) ? [[name, shapeOf(value)]] : [])),
    ),
  }
}

const replyWith = (value: unknown): Reply => {
  const kind = kindOf(value)
  if (kind?.kind === "repo") return { kind: "repo", repo: kind.repo, shape: shapeOf(value as object) }
  return { kind: kind?.kind === "write" ? "write" : "value", value }
}

const send = (socket: Socket, reply: Reply): Effect.Effect<void, InvalidInput> =>
  Effect.flatMap(
    Effect.try({
      try: () => encodeFrame(reply),
      catch: (error) => new InvalidInput({ message: `The answer cannot be sent: ${describeError(error)}.` }),
    }),
    (frame) => Effect.callback<void>((resume) => void socket.write(frame, () => resume(Effect.void))),
  )

const answer = Effect.fnUntraced(function* (
  node: NodeCalls<"effect">,
  owner: Owner,
  socket: Socket,
  request: Request,
) {
  const { repo, path, caller = {} } = request
  if (path.length === 0)
    return yield* send(socket, { kind: "node", shape: shapeOf(node), owner, canSearch: true })
  const call = path.reduce<unknown>(
    (group, name) => (isGroup(group) && Object.hasOwn(group, name) ? group[name] : undefined),
    repo === undefined ? node : yield* node.repos.get(repo),
  )
  if (typeof call !== "function") {
    return yield* new InvalidInput({
      message: `The running node has no call ${path.join(".")}. Restart it with this version.`,
    })
  }
  // Progress is dropped while the reader is behind. The next report says all that this one would have.
  const onProgress = (value: unknown) =>
    socket.writableNeedDrain || socket.write(encodeFrame({ kind: "progress", value }))
  const parameters = request.wantsProgress
    ? [...request.parameters.slice(0, -1), { ...(request.parameters.at(-1) as object), onProgress }]
    : request.parameters
  const result = (call as AnyCall)(...(parameters as never[]))
  if (Stream.isStream(result)) {
    yield* Stream.runForEach(result as Stream.Stream<unknown, SapwoodError>, (value) =>
      send(socket, { kind: "item", value }),
    )
    return yield* send(socket, { kind: "end" })
  }
  const value = yield* Effect.provideService(result as Effect.Effect<unknown, SapwoodError>, Caller, caller)
  return yield* send(socket, replyWith(value))
})

const encodeError = Schema.encodeSync(SapwoodError)

const serve = (node: NodeCalls<"effect">, owner: Owner, socket: Socket): Effect.Effect<void> => {
  const frames = readFrames(socket.on("error", () => {}))
  const next = Effect.tryPromise(() => frames.next())
  const reply = (request: Request) =>
    answer(node, owner, socket, request).pipe(
      Effect.catch((error) => send(socket, { kind: "error", error: encodeError(error) })),
      Effect.catchCause((cause) => send(socket, { kind: "defect", message: Cause.pretty(cause) })),
      // A caller that hangs up has cancelled the call.
      Effect.raceFirst(next),
    )
  return Effect.flatMap(next, ({ done, value }) =>
    done ? Effect.void : Effect.asVoid(reply(value as Request)),
  ).pipe(Effect.ignore, Effect.ensuring(Effect.sync(() => socket.destroy())))
}

/** The caller owns the home. Callers that are being answered when the scope closes are cut off. */
export const serveControlSocket = Effect.fnUntraced(function* (
  { home, socket: wanted, about = {} }: NodeOptions,
  node: NodeCalls<"effect">,
): Effect.fn.Return<void, StorageFailed, Scope.Scope> {
  const fork = yield* FiberSet.makeRuntime()
  const server = createServer((socket) => void fork(serve(node, { pid: process.pid, about }, socket)))
  // A connection that cannot be accepted, for want of descriptors, must not end the node.
  server.on("error", () => {})
  const listen = onDisk("open the control socket", async () => {
    const path = placeSocket(home, wanted)
    await once(server.listen(path), "listening")
    chmodSync(path, 0o600)
  })
  const stop = onDiskNow("remove the control socket", () => {
    server.close()
    clearSocket(home)
  })
  yield* Effect.addFinalizer(() => Effect.ignore(stop))
  yield* listen
  // Without the socket, every command would wait in vain for the home. Callers that are connected stay so.
  const isLost = onDiskNow("find the control socket", () => !existsSync(findSocket(home)))
  const listenAgain = Effect.uninterruptible(Effect.andThen(stop, listen))
  yield* Effect.when(listenAgain, isLost).pipe(
    Effect.ignore,
    Effect.delay(socketCheckIntervalMs),
    Effect.forever,
    Effect.forkScoped,
  )
})
