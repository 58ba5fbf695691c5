/** A seed in a process of its own. It sends its address, and answers each message with its live heap in MiB. */
import { Session } from "node:inspector/promises"
import { openNode, tcp } from "./build.ts"

const node = await openNode({
  home: process.argv[2] ?? "",
  transports: [tcp({ listen: "127.0.0.1:0" })],
  relay: true,
})
const session = new Session()
session.connect()

const sendLiveHeap = async () => {
  await session.post("HeapProfiler.collectGarbage")
  const { heapUsed, external } = process.memoryUsage()
  process.send?.((heapUsed + external) / 2 ** 20)
}
process.on("message", () => void sendLiveHeap())
process.on("disconnect", () => void node.close())
process.send?.(node.addresses[0])
