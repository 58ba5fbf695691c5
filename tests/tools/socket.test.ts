/** Heartwood's control socket on a node that is embedded. The interop tests compare its replies with Heartwood's. */
import { once } from "node:events"
import { existsSync, readdirSync, rmSync, statSync, writeFileSync } from "node:fs"
import { createServer } from "node:net"
import { join } from "node:path"
import { text } from "node:stream/consumers"
import * as Effect from "effect/Effect"
import { expect, onTestFinished, test, vi } from "vitest"
import { repoIdFromOid } from "../../src/core/ids.ts"
import { limits } from "../../src/core/limits.ts"
import { isHeartwoodRunning } from "../../src/node/home/home.ts"
import { controlClient, seconds } from "../support/control-client.ts"
import { bridgeNode } from "../support/network.ts"
import { connect, eventually, git, listeningNode, offlineNode, temporaryFolder } from "../support/nodes.ts"
import { failureOf, stranger } from "../support/project.ts"
import { scriptedPeer } from "../support/scripted-peer.ts"

const nid = stranger.slice("did:key:".length)
const rid = "rad:z9DV738hJpCa6aQXqvQC4SjaZvsi"
const malformed = { error: expect.stringMatching(/^\(de\)serialization failed: /) }

const served = async (options = {}) => {
  const node = await listeningNode("alice", { heartwoodSocket: true, ...options })
  return { node, client: controlClient(node.home) }
}

const listenerAt = async (path: string) => {
  const server = createServer((socket) => socket.destroy()).listen(path)
  onTestFinished(() => void server.close())
  await once(server, "listening")
}

test("it is served only on request, to its user alone, and goes with the node", async () => {
  expect(readdirSync(join((await offlineNode("bob")).home, "node"))).toEqual([])
  const { node, client } = await served()
  expect(Object.keys(node)).not.toContain("tools")
  expect(statSync(client.path).mode & 0o777).toBe(0o600)
  expect(readdirSync(join(node.home, "node"))).toEqual(["control.sock"])
  expect(await client.ask("config")).toMatchObject({
    alias: "alice",
    listen: await client.ask("listenAddrs"),
  })
  expect(await client.ask("shutdown")).toEqual({ error: expect.stringContaining("part of another program") })
  const ended = text(await client.subscribed())
  await node.close()
  expect([await ended, existsSync(client.path)]).toEqual(["", false])
})

test("announcing a write does not wait for Heartwood's databases, which `status` makes", async () => {
  const { node, client } = await served()
  const { id } = await node.repos.init({ name: "orchard" })
  for (const command of ["seedsFor", "announceRefsFor"])
    await client.ask(command, { rid: id, namespaces: [node.id] })
  expect(readdirSync(join(node.home, "node"))).toEqual(["control.sock"])
  await client.ask("status")
  expect(readdirSync(join(node.home, "node"))).toEqual(["control.sock", "node.db", "policies.db"])
})

test("it is told from Heartwood's node, and made again if it is removed", async () => {
  const { node, client } = await served()
  const isHeartwoods = () => Effect.runPromise(isHeartwoodRunning(node.home))
  expect([await isHeartwoods(), (await client.ask("debug")).implementation]).toEqual([false, "sapwood"])
  rmSync(client.path)
  await eventually(async () => expect(await client.ask("status")).toEqual({}))
  expect(await isHeartwoods()).toBe(false)

  rmSync(client.path)
  await listenerAt(client.path)
  await node.close()
  expect(await isHeartwoods()).toBe(true)
  expect(await failureOf(offlineNode("alice", { home: node.home }))).toMatchObject({ owner: "heartwood" })
})

test("a path of the caller's is used unless it is taken, and one that is too long is reported", async () => {
  const folder = temporaryFolder()
  const [free, file, live] = ["free", "file", "live"].map((name) => join(folder, name))
  const onShutdown = vi.fn<() => void>()
  await offlineNode("alice", { heartwoodSocket: { path: free, onShutdown } })
  expect(await controlClient("", free).ask("shutdown")).toEqual({})
  await eventually(() => expect(onShutdown).toHaveBeenCalledOnce())

  writeFileSync(file, "Notes")
  await listenerAt(live)
  for (const path of [free, file, live]) {
    const { message } = await failureOf(offlineNode("bob", { heartwoodSocket: { path } }))
    expect([message, existsSync(path)]).toEqual([expect.stringContaining("is in use"), true])
  }
  const said: string[] = []
  const onLog = ({ message }) => said.push(message)
  await offlineNode("carol", { home: join(folder, "deep/".repeat(30)), heartwoodSocket: true, onLog })
  expect(said).toEqual([expect.stringContaining("too long for a socket")])
})

test("a malformed or oversized line gets an error, and changes nothing", async () => {
  const { node, client } = await served()
  const cursor = await node.cursor()
  const block = { command: "block", nid }
  const lines = [
    "",
    "block",
    "null",
    "[]",
    "[".repeat(100_000),
    Buffer.from([0xff, 0xfe, 0]),
    JSON.stringify(block).slice(0, -1),
    `${JSON.stringify(block)} {}`,
    ...[
      { nid },
      { command: "constructor" },
      { command: "block" },
      { command: "block", nid: stranger },
      { command: "block", nid: rid },
      { command: "seed", rid, scope: "block" },
      { command: "seed", rid: "../../keys", scope: "all" },
      { command: "follow", nid, alias: "two words" },
      { command: "fetch", rid, nid, timeout: seconds(-1) },
      { command: "connect", addr: "127.0.0.1:1", opts: { persistent: true, timeout: seconds(1) } },
      { ...block, padding: "x".repeat(limits.commandLineSizeMaxBytes) },
      { ...block, padding: "x".repeat(16 * limits.commandLineSizeMaxBytes) },
    ].map((value) => JSON.stringify(value)),
  ]
  for (const line of lines) {
    const reply = await client.send(Buffer.concat([Buffer.from(line), Buffer.from("\n")]))
    expect(reply, String(line).slice(0, 80)).toEqual(malformed)
    expect(reply.error.length).toBeLessThan(1100)
  }
  expect(await client.send("x".repeat(limits.commandLineSizeMaxBytes + 1))).toEqual(malformed)
  expect([await node.policies.nodes(), await node.policies.repos()]).toEqual([[], []])
  expect([await node.cursor(), await client.ask("sessions")]).toEqual([cursor, []])
})

test("one command is taken, however its line is cut or ended, while other clients say nothing", async () => {
  const { node, client } = await served()
  client.open()
  client.open().write('{"command":')
  expect(await client.send(`{"command":"status","extra":1}\r\n{"command":"block","nid":"${nid}"}\n`)).toEqual(
    {},
  )
  const socket = client.open()
  for (const byte of Buffer.from(JSON.stringify({ command: "follow", nid, alias: "ève" })))
    await new Promise((resolve) => socket.write(Buffer.of(byte), resolve))
  expect(await text(socket.end())).toBe('{"updated":true}\n')
  expect(await node.policies.nodes()).toEqual([{ node: nid, policy: "follow", alias: "ève" }])
})

test("a subscriber that never reads is dropped, and one that reads misses nothing", async () => {
  const { node, client } = await served()
  const deaf = await client.subscribed()
  const { of } = await client.subscribe()
  const peer = await scriptedPeer(node.addresses[0])
  await peer.greet()
  const [rounds, size] = [5, 2900]
  for (let round = 0; round < rounds; round++) {
    const oids = Array.from({ length: size }, (_, index) => `${round + 1}${String(index).padStart(39, "0")}`)
    peer.send(
      peer.signed({
        type: "inventory",
        timestamp: Date.now() + 1000 * (round + 1),
        repos: oids.map(repoIdFromOid),
      }),
    )
  }
  await eventually(() => expect(of("seedDiscovered")).toHaveLength(rounds * size))
  await eventually(async () => expect(await client.subscriberCount()).toBe(1))
  await eventually(() => expect(of("seedDropped")).toHaveLength((rounds - 1) * size))
  expect((await text(deaf)).split("\n").length).toBeLessThan(limits.subscriberBacklogMax)
  expect(await node.routes()).toHaveLength(size)
})

test("a subscriber that has left is forgotten, and one that has only closed its own side is not", async () => {
  const { node, client } = await served()
  const [left, stays] = [await client.subscribed(), await client.subscribed()]
  stays.end()
  left.destroy()
  await eventually(async () => expect(await client.subscriberCount()).toBe(1))
  await connect(await listeningNode("bob"), node)
  expect(String(await once(stays, "data"))).toContain("peerConnected")
})

test("each commit of our signed refs is told of once, in order, and no other namespace is", async () => {
  const { node, client } = await served()
  const bob = await listeningNode("bob")
  const origin = await bob.repos.init({ name: "orchard" })
  await connect(node, bob)
  const repo = await node.repos.clone(origin.id)
  const { of, until } = await client.subscribe()
  const { path } = await repo.info()
  const signings = () =>
    git(path, "rev-list", "--reverse", `refs/namespaces/${node.id}/refs/rad/sigrefs`).split("\n")

  for (const title of ["One", "Two", "Three"]) await repo.issues.open({ title })
  await (await origin.issues.open({ title: "Bob's" })).confirmed()
  for (const namespaces of [[node.id], [bob.id], [bob.id, node.id]])
    expect(await client.ask("announceRefsFor", { rid: repo.id, namespaces })).toHaveProperty(
      "remote",
      namespaces[0],
    )
  await repo.announce({ replicas: 1 })
  await repo.issues.open({ title: "Four" })
  await until({ type: "refsSynced", at: signings().at(-1) })
  // The first has no parent, which the CI broker does not survive.
  expect(of("localRefsAnnounced").map(({ refs }) => refs)).toEqual(
    signings()
      .slice(1)
      .map((at) => ({ remote: node.id, at })),
  )
  expect(new Set(of("refsSynced").map(({ at }) => at)).size).toBe(of("refsSynced").length)
})

test("a writer that asks late still hears which seeds hold its write", async () => {
  const { node, client } = await served()
  const [repo, bob] = [await node.repos.init({ name: "orchard" }), await listeningNode("bob")]
  await connect(bob, node)
  await bob.repos.clone(repo.id)
  await (await repo.issues.open({ title: "Quick" })).confirmed()
  const { of, until } = await client.subscribe()
  const { at } = await client.ask("announceRefs", { rid: repo.id })
  await until({ type: "refsSynced", remote: bob.id, at })
  expect(of("localRefsAnnounced")).toMatchObject([{ refs: { at } }])
})

test("a persistent peer stays among the sessions, and every address is a host and a port", async () => {
  const node = await bridgeNode("alice", { heartwoodSocket: true })
  const client = controlClient(node.home)
  const bob = await bridgeNode("bob")
  await node.connect(bob.addresses[1])
  const opts = { persistent: true, timeout: { secs: 2 ** 64, nanos: 999_999_999 } }
  expect(await client.ask("connect", { addr: `${nid}@127.0.0.1:1`, opts })).toHaveProperty(
    "status",
    "disconnected",
  )
  const addr = expect.stringMatching(/^127\.0\.0\.1:\d+$/)
  await eventually(async () =>
    expect(await client.ask("sessions")).toEqual([
      { nid: bob.id, link: "outbound", addr, state: { connected: expect.any(Object) } },
      { nid, link: "outbound", addr, state: { disconnected: expect.any(Object) } },
    ]),
  )
  expect(await client.ask("listenAddrs")).toEqual([addr])
  expect([await client.ask("disconnect", { nid }), await client.ask("session", { nid })]).toEqual([{}, null])
})
