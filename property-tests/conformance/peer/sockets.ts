/** The kit's only way to the network. It listens on loopback and dials loopback. */
import { once } from "node:events"
import { type AddressInfo, createConnection, createServer, type Server, type Socket } from "node:net"
import { reset } from "../../../transports/tcp/socket-connection.ts"

export const loopback = "127.0.0.1"

export const listen = async (
  onSocket?: (socket: Socket) => void,
): Promise<{ server: Server; port: number }> => {
  const server = createServer({ noDelay: true }, onSocket).listen(0, loopback)
  await once(server, "listening")
  return { server, port: (server.address() as AddressInfo).port }
}

export const dial = async (port: number): Promise<Socket> => {
  const socket = createConnection({ host: loopback, port, noDelay: true })
  await once(socket, "connect")
  return socket
}

export const freePort = async (): Promise<number> => {
  const { server, port } = await listen()
  await once(server.close(), "close")
  return port
}

export const isListening = (port: number): Promise<boolean> =>
  dial(port).then(
    (socket) => (reset(socket), true),
    () => false,
  )
