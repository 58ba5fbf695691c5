import { once } from "node:events"
import { noise } from "@chainsafe/libp2p-noise"
import { yamux } from "@chainsafe/libp2p-yamux"
import { webSockets } from "@libp2p/websockets"
import { createLibp2p } from "libp2p"
import { expect, onTestFinished, test, vi } from "vitest"
import { WebSocket } from "ws"
import { limits } from "../../src/core/limits.ts"
import { createNode } from "../../src/index.ts"
import { memoryStorage } from "../../src/storage/memory.ts"
import { libp2p } from "../../transports/libp2p/index.ts"
import { withLimits } from "../support/limits.ts"
import { peerIds } from "../support/network.ts"
import { eventually } from "../support/nodes.ts"
import { failureOf } from "../support/project.ts"
import { webKey } from "../support/web-key.ts"

const listen = "/ip4/127.0.0.1/tcp/0/ws"

const nodeWith = async (options, more = {}) => {
  const transports = [libp2p(options)]
  const node = await createNode({ alias: "alice", storage: memoryStorage(), transports, ...more })
  onTestFinished(node.close)
  return node
}

const hostOf = ({ addresses }) => `127.0.0.1:${/tcp\/(\d+)/.exec(addresses[0])[1]}`

/** A node on libp2p's own WebSocket transport, whose requests have these headers. */
const stockNode = (headers = {}) => {
  vi.stubGlobal(
    "WebSocket",
    class extends WebSocket {
      constructor(url) {
        super(url, { headers })
      }
    },
  )
  onTestFinished(() => void vi.unstubAllGlobals())
  const parts = { transports: [webSockets()], connectionEncrypters: [noise()], streamMuxers: [yamux()] }
  return nodeWith({
    node: (privateKey) => createLibp2p({ ...parts, privateKey, addresses: { listen: [listen] } }),
  })
}

test("it dials libp2p's own WebSocket transport, and is dialled by it", async () => {
  const [ours, stock, other] = [await nodeWith({ listen }), await stockNode(), await nodeWith({})]
  const { id } = await ours.repos.init({ name: "orchard" })
  await stock.repos.clone(id, { seeds: ours.addresses })
  expect((await other.repos.clone(id, { seeds: stock.addresses })).id).toBe(id)
})

test.each([
  ["192.0.2.1, 203.0.113.7", "/ip4/203.0.113.7/"],
  ["2001:db8::7", "/ip6/2001:db8::7/"],
  ["unknown", "/ip4/127.0.0.1/"],
])("behind a proxy on this machine that says %s, the peer is at %s", async (forwarded, place) => {
  const [seed, client] = [await nodeWith({ listen }), await stockNode({ "x-forwarded-for": forwarded })]
  await client.connect(seed.addresses[0])
  expect((await seed.peers())[0].address).toContain(place)
})

test("a request for a page is answered, and text or an oversized message ends the socket", async () => {
  const seed = await nodeWith({ listen })
  expect((await fetch(`http://${hostOf(seed)}`)).status).toBe(426)
  for (const message of ["hello", new Uint8Array(limits.webSocketMessageSizeMaxBytes + 1)]) {
    const socket = new WebSocket(`ws://${hostOf(seed)}`).on("error", () => {})
    await once(socket, "open")
    socket.send(message)
    await new Promise((resolve) => socket.on("close", resolve))
  }
  expect((await (await nodeWith({})).connect(seed.addresses[0])).secure).toBe(true)
})

test("a busy port, a closed one, and a certificate that is missing or malformed are named", async () => {
  const [seed, wss] = [await nodeWith({ listen }), "/ip4/127.0.0.1/tcp/0/wss"]
  const failures = [
    await failureOf(nodeWith({ listen: seed.addresses[0].split("/p2p/")[0] })),
    await failureOf(nodeWith({ listen: wss })),
    await failureOf(nodeWith({ listen: wss, tls: { cert: "cert.pem", key: "key.pem" } })),
    await failureOf(nodeWith({ circuitRelay: true })),
    await seed.close().then(async () => failureOf((await nodeWith({})).connect(seed.addresses[0]))),
  ]
  expect(failures.map(({ message }) => message)).toEqual(
    [/EADDRINUSE/, /needs a certificate/, /both in PEM/, /"client" or "server"/, /ECONNREFUSED/].map((text) =>
      expect.stringMatching(text),
    ),
  )
})

test("a relay whose key cannot be exported carries a circuit, and gives the place of a client that left to the next", async () => {
  withLimits({ circuitReservationsMax: 2 })
  const relay = await nodeWith({ listen, circuitRelay: "server" }, { signer: await webKey() })
  const [alice, bob] = [
    await nodeWith({ circuitRelay: "client" }),
    await nodeWith({ circuitRelay: "client" }),
  ]
  await alice.connect(relay.addresses[0])
  const circuitTo = ({ id }) => `${id}@${relay.addresses[0].replace(/\w+$/, relay.id)}/p2p-circuit`
  expect(await eventually(() => bob.connect(circuitTo(alice)))).toMatchObject({ id: alice.id, secure: true })
  await alice.disconnect(relay.id)
  await eventually(async () => expect(await peerIds(bob)).toEqual([]))
  expect(await failureOf(bob.connect(circuitTo(alice)))).toMatchObject({ _tag: "PeerUnreachable" })

  // Bob has the other place.
  const carol = await nodeWith({ circuitRelay: "client" })
  await carol.connect(relay.addresses[0])
  expect((await eventually(() => bob.connect(circuitTo(carol)))).id).toBe(carol.id)
})
