/** A node in a process of its own, which does what its parent says. It runs on the release and on today's package. */
import { readdirSync, statSync } from "node:fs"
import { join } from "node:path"
import { openNode } from "sapwood"
import { contentsOf } from "../../formats/contents.ts"

let node

const listeners = {
  tcp: async () => (await import("sapwood/transports/tcp")).tcp({ listen: "127.0.0.1:0" }),
  libp2p: async () => (await import("sapwood/transports/libp2p")).libp2p({ listen: "/ip4/127.0.0.1/tcp/0" }),
}

/** Calls a method by its dotted name. */
const invoke = (target, name, parameters) => {
  const path = name.split(".")
  const method = path.pop()
  return path.reduce((object, key) => object[key], target)[method](...parameters)
}

const sizeOf = (folder) =>
  readdirSync(folder).reduce(
    (sum, name) => sum + (statSync(join(folder, name), { throwIfNoEntry: false })?.size ?? 0),
    0,
  )

const commands = {
  ready: () => {},
  open: async (options, transport) => {
    node = await openNode({ ...options, transports: transport ? [await listeners[transport]()] : [] })
    return { id: node.id, did: node.did, address: node.addresses[0], notices: node.notices }
  },
  node: (name, ...parameters) => invoke(node, name, parameters),
  repo: async (id, name, ...parameters) => invoke(await node.repos.get(id), name, parameters),
  contents: () => contentsOf(node),
  changesAfter: async (after) => {
    const changes = []
    for await (const change of node.changes({ after, follow: false })) changes.push(change)
    return changes
  },
  /** Opens issues of five operations each. */
  fill: async (id, count) => {
    const { issues } = await node.repos.get(id)
    const write = async (_, index) => {
      const issue = await issues.open({ title: `Issue ${index}` })
      await Promise.all([1, 2, 3, 4].map((turn) => issues.comment(issue.id, { body: `Remark ${turn}` })))
    }
    await Promise.all(Array.from({ length: count }, write))
  },
  dieOnceGrown: (folder, growthBytes) => {
    const sizeMax = sizeOf(folder) + growthBytes
    setInterval(() => sizeOf(folder) > sizeMax && process.kill(process.pid, "SIGKILL"), 1)
  },
}

const obey = async ({ id, command, parameters }) => {
  try {
    process.send({ id, value: await commands[command](...parameters) })
  } catch (error) {
    process.send({ id, error: { _tag: error._tag, reason: error.reason, message: error.message } })
  }
}

process.on("message", (order) => void obey(order))
process.on("disconnect", () => process.exit())
