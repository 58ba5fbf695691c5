/** A SOCKS5 server on loopback. It looks nothing up, and connects only to the loopback ports that it is given. */
import { once } from "node:events"
import { type AddressInfo, connect, createServer, type Socket } from "node:net"
import ipaddr from "ipaddr.js"
import { onTestFinished } from "vitest"

export const onion = "ruunf5app4idl2lchiy3eu7yrgw5ykszueefmverz4imtzapwo5adwyd.onion"

const take = async (socket: Socket, sizeBytes: number): Promise<Buffer> =>
  (socket.read(sizeBytes) as Buffer | null) ?? (await once(socket, "readable"), take(socket, sizeBytes))

const takeCounted = async (socket: Socket) => take(socket, (await take(socket, 1)).readUInt8())

const reply = (code: number) => Buffer.from([5, code, 0, 1, 0, 0, 0, 0, 0, 0])
const [succeeded, hostUnreachable, namedHost, ipv4Host] = [0, 4, 3, 1]

/** `nodes` says which node stands behind each host. `asked` lists the requests, each with the form of its host. */
export const socksServer = async (nodes: Record<string, { addresses: readonly string[] }>) => {
  const [asked, sockets] = [[] as string[], new Set<Socket>()]
  const track = (socket: Socket) => (sockets.add(socket), socket.on("error", () => {}))
  const serve = async (client: Socket) => {
    await take(client, 1)
    await takeCounted(client)
    client.write(Buffer.from([5, 0]))
    const form = (await take(client, 4)).readUInt8(3)
    const host =
      form === namedHost
        ? String(await takeCounted(client))
        : ipaddr.fromByteArray([...(await take(client, form === ipv4Host ? 4 : 16))]).toString()
    asked.push(`${form === namedHost ? "name" : "ip"} ${host} ${(await take(client, 2)).readUInt16BE()}`)
    const port = nodes[host]?.addresses[0]?.split(":").at(-1)
    if (port === undefined) return void client.end(reply(hostUnreachable))
    const target = track(connect(Number(port), "127.0.0.1"))
    await once(target, "connect")
    client.write(reply(succeeded))
    client.on("close", () => target.destroy()).pipe(target)
    target.on("close", () => client.destroy()).pipe(client)
  }
  const server = createServer((client) => void serve(track(client)).catch(() => client.destroy()))
  await once(server.listen(0, "127.0.0.1"), "listening")
  const close = () => {
    server.close()
    sockets.forEach((socket) => socket.destroy())
  }
  onTestFinished(close)
  return { address: `127.0.0.1:${(server.address() as AddressInfo).port}`, asked, close }
}
