/** Connects two nodes over each transport and closes them. The process must then end by itself. */
import { join } from "node:path"
import { openNode } from "../../src/index.ts"
import { libp2p } from "../../transports/libp2p/index.ts"
import { tcp } from "../../transports/tcp/index.ts"

const open = (alias: string) =>
  openNode({
    home: join(process.argv[2], alias),
    alias,
    transports: [tcp({ listen: "127.0.0.1:0" }), libp2p({ listen: "/ip4/127.0.0.1/tcp/0" })],
  })

const [alice, bob] = [await open("alice"), await open("bob")]
const transports = []
for (const address of alice.addresses)
  transports.push((await bob.connect(address, { persistent: true })).transport)
await bob.repos.clone((await alice.repos.init({ name: "orchard" })).id)
await Promise.all([alice.close(), bob.close()])
console.log(transports.join(" "))
