/** Dialling through SOCKS. The resolver is replaced by one that knows loopback alone, so no test can ask a real one. */
import dns from "node:dns"
import { once } from "node:events"
import { createServer } from "node:net"
import { afterEach, beforeEach, expect, onTestFinished, test, vi } from "vitest"
import { tcp } from "../../transports/tcp/index.ts"
import { connect, eventually, listeningNode, offlineNode } from "../support/nodes.ts"
import { onion, socksServer } from "../support/socks-server.ts"

const peer = "z6Mkon3Necd6NkkyfoGoHxid2znGc59LU3K7mubaRcFbLfLX"
let lookedUp: string[]

beforeEach(() => {
  lookedUp = []
  vi.spyOn(dns, "lookup").mockImplementation((host, options, done) => {
    if (host !== "127.0.0.1") lookedUp.push(host)
    const found = options.all ? [[{ address: "127.0.0.1", family: 4 }]] : ["127.0.0.1", 4]
    process.nextTick(done ?? options, null, ...found)
  })
})

afterEach(() => void vi.restoreAllMocks())

const dialler = (options) => offlineNode("alice", { transports: [tcp(options)] })

test.each([
  ["seed.invalid", "name seed.invalid 8776"],
  ["127.0.0.1", "ip 127.0.0.1 8776"],
  ["[::1]", "ip ::1 8776"],
  [onion, `name ${onion} 8776`],
  ["seed.i2p", "name seed.i2p 8776"],
])("%s goes to the proxy as it is, and a clone and a write come through", async (host, request) => {
  const bob = await listeningNode("bob")
  const repo = await bob.repos.init({ name: "orchard" })
  const proxy = await socksServer({ [request.split(" ")[1]]: bob })
  const alice = await dialler({ proxy: proxy.address, onion: { mode: "forward" }, i2p: { mode: "forward" } })
  const copy = await alice.repos.clone(repo.id, { seeds: [`${bob.id}@${host}:8776`], timeoutMs: 60_000 })
  await (await copy.issues.open({ title: "Leaks at dawn" })).confirmed()
  expect([proxy.asked, lookedUp]).toEqual([[request], []])
  expect(await alice.peers()).toMatchObject([{ address: `${host}:8776` }])
})

test("Tor and I2P each take a proxy of their own before the general one", async () => {
  const nodes = { [onion]: await listeningNode("bob"), "seed.i2p": await listeningNode("carol") }
  const [general, tor, i2p] = [await socksServer(nodes), await socksServer(nodes), await socksServer(nodes)]
  const alice = await dialler({
    proxy: general.address,
    onion: { mode: "proxy", address: tor.address },
    i2p: { mode: "proxy", address: i2p.address },
  })
  for (const [host, { id }] of Object.entries(nodes)) await alice.connect(`${id}@${host}:1`)
  expect([general.asked, tor.asked, i2p.asked]).toEqual([[], [`name ${onion} 1`], ["name seed.i2p 1"]])
  expect(lookedUp).toEqual([])
})

test("an onion address that was heard in gossip is dialled through Tor, and other addresses directly", async () => {
  const relay = await listeningNode("relay", { relay: true })
  const hidden = await listeningNode("hidden", { externalAddresses: [`${onion}:8776`] })
  const tor = await socksServer({ [onion]: hidden })
  const alice = await dialler({ onion: { mode: "proxy", address: tor.address } })
  await connect(alice, relay)
  await connect(hidden, relay)
  await eventually(() => alice.connect(hidden.id))
  expect([tor.asked, lookedUp]).toEqual([[`name ${onion} 8776`], []])
})

test("unless it has a mode, no spelling of an onion or I2P name reaches the proxy or the resolver", async () => {
  const proxy = await socksServer({})
  for (const alice of [await dialler({}), await dialler({ proxy: proxy.address })]) {
    await expect(alice.connect(`${peer}@${onion}:1`)).rejects.toThrow(/on Tor or I2P, and needs a proxy/)
    for (const host of [onion.toUpperCase(), `${onion}.`, "seed.i2p", "seed.I2P.", "seed.i2p.alt"])
      await expect(alice.connect(`${peer}@${host}:1`)).rejects.toMatchObject({ _tag: "InvalidInput" })
  }
  expect([proxy.asked, lookedUp]).toEqual([[], []])
})

test("`forward` without a proxy leaves an onion name to the system", async () => {
  const [alice, bob] = [await dialler({ onion: { mode: "forward" } }), await listeningNode("bob")]
  await alice.connect(bob.addresses[0].replace("127.0.0.1", onion))
  expect(lookedUp).toEqual([onion])
})

test("when the proxy refuses or is gone, the dial fails and is not made directly", async () => {
  const [bob, proxy] = [await listeningNode("bob"), await socksServer({})]
  const alice = await dialler({ proxy: proxy.address })
  const named = bob.addresses[0].replace("127.0.0.1", "seed.invalid")
  await expect(alice.connect(named)).rejects.toThrow(/through the proxy at 127.*HostUnreachable/)
  proxy.close()
  await expect(connect(alice, bob)).rejects.toThrow(/through the proxy at 127.*ECONNREFUSED/)
  expect([(await bob.counters()).connectionsOpened, lookedUp]).toEqual([0, []])
})

test.each([
  ["says nothing", () => {}, /did not answer within 2000 ms/, 2000],
  ["hangs up", (socket) => socket.end(), /through the proxy/],
  ["speaks HTTP", (socket) => socket.write("HTTP/1.1 400 Bad Request\r\n\r\n"), /invalid Socks5/],
  ["wants a password", (socket) => socket.write(Buffer.from([5, 255])), /no accepted authentication/],
])("a proxy that %s fails the dial, and is hung up on", async (_, answer, message, timeoutMs) => {
  const server = createServer((socket) => socket.on("error", () => {}).once("data", () => answer(socket)))
  await once(server.listen(0, "127.0.0.1"), "listening")
  onTestFinished(() => void server.close())
  const hungUp = once(server, "connection").then(([socket]) => new Promise((end) => socket.on("close", end)))
  const alice = await dialler({ proxy: `127.0.0.1:${server.address().port}` })
  await expect(alice.connect(`${peer}@seed.invalid:1`, { timeoutMs })).rejects.toThrow(message)
  await hungUp
})

test("a dial through a proxy has longer, since a circuit takes time to build", () => {
  const { dialTimeoutMs } = tcp({ onion: { mode: "proxy", address: "127.0.0.1:1" } })
  expect([onion, "127.0.0.1"].map((host) => dialTimeoutMs(`${peer}@${host}:1`))).toEqual([60_000, undefined])
})

test.each([
  [{ proxy: "socks5://user:secret@127.0.0.1:1" }, /^Give `proxy` as the host:port [^@]*$/],
  [{ proxy: "" }, /Give `proxy`/],
  [{ onion: { mode: "proxy" } }, /Give `onion.address`/],
  [{ i2p: "127.0.0.1:1" }, /Give `i2p` a `mode`/],
  [{ socks: "127.0.0.1:1" }, /no key "socks".* Give `proxy`/],
])("a node does not start with %j", (options, message) => expect(dialler(options)).rejects.toThrow(message))
