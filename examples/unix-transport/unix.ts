/** A transport over Unix sockets. Each node listens on `<folder>/<node id>`, and that path is its address. */
import { once } from "node:events"
import { connect, createServer, type Socket } from "node:net"
import { basename, dirname, join } from "node:path"
import { defineTransport, type NodeId, parseNodeId, type PromisedConnection, type Transport } from "sapwood"

const nodeIdLength = 48

const connectionOn = (socket: Socket, peer: NodeId): PromisedConnection => {
  const chunks = socket[Symbol.asyncIterator]() as AsyncIterator<Uint8Array, undefined>
  return {
    peer,
    address: "a Unix socket",
    read: async () => (await chunks.next()).value,
    write: (bytes) => new Promise((resolve) => socket.write(bytes, resolve)),
    close: () => socket.destroy(),
  }
}

export const unix = (folder: string): Transport => {
  const nodeAt = (address: string) =>
    dirname(address) === folder ? parseNodeId(basename(address)) : undefined
  return defineTransport({
    name: "unix",
    // A dialer says who it is and proves nothing.
    isSecure: false,
    nodeAt,
    start: async (local) => {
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
      const path = join(folder, local.id)
      await once(server.listen(path), "listening")
      return {
        addresses: [path],
        dial: async (address, { signal }) => {
          const peer = nodeAt(address)
          if (peer === undefined) throw new Error("it is not in this transport's folder")
          const socket = track(connect(address))
          await once(socket, "connect", { signal })
          socket.write(local.id)
          return connectionOn(socket, peer)
        },
        close: () => {
          server.close()
          for (const socket of sockets) socket.destroy()
        },
      }
    },
  })
}
