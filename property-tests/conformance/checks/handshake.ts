import { concatBytes } from "../../../src/core/bytes.ts"
import { nodeIdFromKey } from "../../../src/core/ids.ts"
import { encodeFrame } from "../../../src/core/wire/frame.ts"
import { encodeMessage, seedFeature } from "../../../src/core/wire/message.ts"
import { type Bench, demand } from "../bench.ts"
import { seed, stranger, watcher } from "../cases/people.ts"
import { conversations } from "../check.ts"
import { departures } from "../departures.ts"
import { Connection } from "../peer/connection.ts"
import { aboutNode, announce, ping } from "../peer/messages.ts"
import { Peer } from "../peer/peer.ts"

const greeted = async (bench: Bench, peer: Peer): Promise<void> => {
  const about = await peer.until("announce itself", () => peer.statements(bench.id, "node")[0])
  demand(about.features & seedFeature, "The node's announcement lacks the seed feature, so peers ignore it.")
  demand(peer.announcements()[0]?.statement.type === "node", "The node must announce itself before all else.")
  await peer.until("send its inventory", () => peer.statements(bench.id, "inventory")[0])
  await peer.until("subscribe", () => peer.messages.some(({ type }) => type === "subscribe"))
}

/** The node must end the connection with nothing said, and still serve others. */
const refused = async (connection: Connection, what: string): Promise<void> => {
  const { bench, received } = connection
  await bench.until(`hang up on ${what}`, () => connection.isOver || received.sizeBytes > 0)
  demand(received.sizeBytes === 0, `The node went on after ${what}.`)
  await Peer.join(bench, watcher)
}

/** The neutral point. As a key, it has a signature that fits every message. */
const neutralPoint = Uint8Array.from({ length: 32 }, (_, at) => (at === 0 ? 1 : 0))

export const handshakeChecks = conversations("handshake", {
  "a node that is dialled announces itself, lists its inventory and subscribes": async (bench) =>
    greeted(bench, await Peer.join(bench, seed)),

  "a node that dials gives its own id, and greets in the same way": async (bench) =>
    greeted(bench, await Peer.dialledBy(bench, seed)),

  "frames may follow the third message at once": async (bench) => {
    const connection = await Connection.to(bench)
    const { third } = await connection.initiate(seed, bench.id)
    bench.note("seed sends the third message and a ping in one write")
    connection.write(
      concatBytes([third, encodeFrame("outbound", { kind: "gossip", data: encodeMessage(ping(7)) })]),
    )
    const peer = new Peer(connection, seed)
    await peer.until("answer the ping", () => peer.pongs().includes(7))
  },

  "a dial for another node's id is refused": async (bench) => {
    const connection = await Connection.to(bench)
    bench.note("seed dials the node, but shakes hands as if with stranger")
    connection.write((await connection.initiate(seed, stranger.id)).third)
    await refused(connection, "a handshake for another id")
  },

  "a damaged third message is refused": async (bench) => {
    const connection = await Connection.to(bench)
    const { third } = await connection.initiate(seed, bench.id)
    bench.note("seed sends the third message with one bit of its tag flipped")
    connection.write(third.map((byte, at) => (at === third.length - 1 ? byte ^ 1 : byte)))
    await refused(connection, "a damaged handshake")
  },

  "each handshake has a new ephemeral key": async (bench) => {
    const keys: string[] = []
    for (const who of [seed, watcher]) {
      const { second } = await (await Connection.to(bench)).initiate(who, bench.id)
      keys.push(Buffer.from(second).toString("hex"))
      bench.note(`${who.id} dials, and is sent the ephemeral key ${keys.at(-1)}`)
    }
    demand(keys[0] !== keys[1], "The node used one ephemeral key twice.", departures.keys)
  },

  "a key of small order signs nothing": async (bench) => {
    const peer = await Peer.join(bench, seed)
    const signature = concatBytes([neutralPoint, new Uint8Array(32)])
    peer.send(announce({ id: nodeIdFromKey(neutralPoint), sign: () => signature }, aboutNode()))
    demand(await peer.isHungUpOn(), "The node took an announcement that anyone could sign.", departures.keys)
  },
})
