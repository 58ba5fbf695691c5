import { once } from "node:events"
import { type AddressInfo, connect, createServer, type Socket } from "node:net"
import { onTestFinished } from "vitest"

const portPattern = /(?<=127\.0\.0\.1(?::|\/tcp\/))\d+/

/** Stands between a listening node on loopback and whoever dials `address`, and records both directions. */
export const wiretap = async (target: string) => {
  const [fromDialer, fromListener, sockets] = [[] as Buffer[], [] as Buffer[], [] as Socket[]]
  const forward = (from: Socket, to: Socket, record: Buffer[]) => {
    sockets.push(from)
    from.on("data", (chunk) => record.push(chunk)).pipe(to)
    from.on("error", () => {}).on("close", () => to.destroy())
  }
  const server = createServer({ noDelay: true }, (near) => {
    const far = connect({ host: "127.0.0.1", port: Number(portPattern.exec(target)?.[0]), noDelay: true })
    forward(near, far, fromDialer)
    forward(far, near, fromListener)
  })
  await once(server.listen(0, "127.0.0.1"), "listening")
  onTestFinished(() => {
    server.close()
    for (const socket of sockets) socket.destroy()
  })
  return {
    address: target.replace(portPattern, String((server.address() as AddressInfo).port)),
    fromListener: () => Buffer.concat(fromListener),
    recorded: () => Buffer.concat([...fromDialer, ...fromListener]),
  }
}
