/** A TCP proxy on loopback that adds a delay and a limit of bandwidth, in each direction. */
import { once } from "node:events"
import { type AddressInfo, connect, createServer, type Socket } from "node:net"
import { setTimeout } from "node:timers/promises"
import type { Conditions } from "../../simulations/index.ts"

type Slowness = Pick<Conditions, "latencyMs" | "bytesPerSecond">

const packetSizeBytes = 1460

const carry = (from: Socket, to: Socket, { latencyMs, bytesPerSecond }: Slowness): void => {
  let [busyUntilMs, delivered] = [0, Promise.resolve()]
  from.on("data", (chunk: Buffer) => {
    const stepBytes = bytesPerSecond === null ? chunk.length : packetSizeBytes
    for (let offset = 0; offset < chunk.length; offset += stepBytes) {
      const packet = chunk.subarray(offset, offset + stepBytes)
      busyUntilMs =
        Math.max(busyUntilMs, performance.now()) + (1000 * packet.length) / (bytesPerSecond ?? Infinity)
      const due = setTimeout(busyUntilMs + latencyMs - performance.now())
      delivered = Promise.all([delivered, due]).then(() => void to.write(packet))
    }
  })
  from.on("error", () => {}).on("close", () => to.destroy())
}

/** Gives an address that leads to the same node by way of the proxy. The proxy does not keep the process alive. */
export const slowed = async (address: string, slowness: Slowness): Promise<string> => {
  const server = createServer({ noDelay: true }, (caller) => {
    const called = connect({ host: "127.0.0.1", port: Number(address.split(":").at(-1)), noDelay: true })
    carry(caller, called, slowness)
    carry(called, caller, slowness)
  })
  await once(server.listen(0, "127.0.0.1").unref(), "listening")
  return address.replace(/\d+$/, String((server.address() as AddressInfo).port))
}
