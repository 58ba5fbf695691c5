/** The example transport of release 0.1.0, written with Effect. It must keep working as it is. */
import { once } from "node:events"
import { connect, createServer, type Socket } from "node:net"
import { basename, dirname, join } from "node:path"
import { Effect } from "effect"
import {
  type Connection,
  NetworkUnavailable,
  type NodeId,
  parseNodeId,
  PeerUnreachable,
  type Transport,
} from "../../src/index.ts"

const nodeIdLength = 48

const connectionOn = (socket: Socket, peer: NodeId): Connection => {
  const chunks = socket[Symbol.asyncIterator]() as AsyncIterator<Uint8Array, undefined>
  const next = () =>
    chunks.next().then(
      ({ value }) => value,
      () => undefined,
    )
  // A read may be interrupted. The next one then takes over what it was waiting for.
  let pending: Promise<Uint8Array | undefined> | undefined
  return {
    peer,
    address: "a Unix socket",
    read: Effect.promise(() => (pending ??= next())).pipe(
      Effect.tap(() => Effect.sync(() => (pending = undefined))),
    ),
    write: (bytes) => Effect.callback((resume) => void socket.write(bytes, () => resume(Effect.void))),
    close: Effect.sync(() => socket.destroy()),
  }
}

export const unix = (folder: string): Transport => {
  const nodeAt = (address: string) =>
    dirname(address) === folder ? parseNodeId(basename(address)) : undefined
  return {
    name: "unix",
    // A dialer says who it is and proves nothing.
    isSecure: false,
    nodeAt,
    start: Effect.fnUntraced(function* (local) {
      const sockets = new Set<Socket>()
      const track = (socket: Socket) => {
        sockets.add(socket)
        return socket.on("error", () => {}).on("close", () => sockets.delete(socket))
      }
      const server = createServer((socket) =>
        track(socket).once("readable", () => {
          const peer = parseNodeId(String(socket.read(nodeIdLength)))
          if (peer === undefined) socket.destroy()
          else local.accept(connectionOn(socket, peer))
        }),
      )
      yield* Effect.addFinalizer(() =>
        Effect.sync(() => {
          server.close()
          for (const socket of sockets) socket.destroy()
        }),
      )
      const path = join(folder, local.id)
      yield* Effect.tryPromise({
        try: () => once(server.listen(path), "listening"),
        catch: (error) =>
          new NetworkUnavailable({ message: `Could not listen on ${path}: ${String(error)}` }),
      })

      const dial = async (address: string) => {
        const peer = nodeAt(address)
        if (peer === undefined) throw new Error("it is not in this transport's folder")
        const socket = track(connect(address))
        await once(socket, "connect")
        socket.write(local.id)
        return connectionOn(socket, peer)
      }
      return {
        addresses: [path],
        dial: (address) =>
          Effect.tryPromise({
            try: () => dial(address),
            catch: (error) =>
              new PeerUnreachable({ message: `Could not connect to ${address}: ${String(error)}` }),
          }),
      }
    }),
  }
}
