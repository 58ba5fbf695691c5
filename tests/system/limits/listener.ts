/** A node on loopback that prints its address and repository, and then each refusal. It runs under a cap on memory. */
import { openNode } from "../../../src/index.ts"
import { tcp } from "../../../transports/tcp/index.ts"

const transports = [tcp({ listen: "127.0.0.1:0" })]
const node = await openNode({ home: process.argv[2] ?? "", alias: "capped", transports })
const { id } = await node.repos.init({ name: "orchard" })
console.log(JSON.stringify({ address: node.addresses[0], repo: id }))
for await (const event of node.events()) if (event.type === "peerRefused") console.log(JSON.stringify(event))
