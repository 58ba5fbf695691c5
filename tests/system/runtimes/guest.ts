/**
 * Run by Bun or Deno, against the built package: a node that listens on one transport and says where. It clones the
 * repository that its host names, answers the host's issue, and founds a repository of its own.
 */
import { randomBytes } from "node:crypto"
import { createInterface } from "node:readline"
import { createNode, openNode } from "sapwood"
import { memoryStorage } from "sapwood/storage/memory"
import { libp2p } from "sapwood/transports/libp2p"
import { tcp } from "sapwood/transports/tcp"

const [storage, transport] = process.argv.slice(2)

const webKey = async () => {
  const { publicKey, privateKey } = await crypto.subtle.generateKey("Ed25519", false, ["sign", "verify"])
  return {
    publicKey: await crypto.subtle.exportKey("raw", publicKey),
    sign: (bytes) => crypto.subtle.sign("Ed25519", privateKey, bytes),
  }
}

const isInMemory = storage === "memory"
const options = {
  alias: "guest",
  transports: [
    transport === "tcp" ? tcp({ listen: "127.0.0.1:0" }) : libp2p({ listen: "/ip4/127.0.0.1/tcp/0" }),
  ],
  signer: isInMemory && transport === "libp2p" ? await webKey() : undefined,
}
const node = await (isInMemory
  ? createNode({ ...options, storage: memoryStorage() })
  : openNode({ ...options, home: "home" }))

const input = createInterface({ input: process.stdin })
const lines = input[Symbol.asyncIterator]()
const { address, repo } = JSON.parse((await lines.next()).value)

await node.connect(address)
const copy = await node.repos.clone(repo, { timeoutMs: 90_000 })
const [issue] = await copy.issues.list()
await (await copy.issues.comment(issue.id, { body: `Read: ${issue.title}` })).confirmed()

// Noise changes its cipher's code for messages of over a kilobyte.
const own = await node.repos.init({ name: "gift" })
await own.issues.open({ title: "From the guest", description: randomBytes(30_000).toString("hex") })
const runtime = navigator.userAgent.split("/")[0]
console.log(
  JSON.stringify({ runtime, address: node.addresses[0], repo: own.id, problems: await node.check() }),
)

await lines.next()
input.close()
await node.close()
