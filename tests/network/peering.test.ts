import { randomBytes } from "node:crypto"
import { expect, test } from "vitest"
import { memoryNetwork } from "../../transports/memory/index.ts"
import { tcp } from "../../transports/tcp/index.ts"
import { bridgeNode, eventuallyTitled, peerIds } from "../support/network.ts"
import {
  commitFiles,
  connect,
  eventually,
  listeningNode,
  offlineNode,
  workingCopy,
} from "../support/nodes.ts"
import { failureOf } from "../support/project.ts"
import { scriptedPeer } from "../support/scripted-peer.ts"
import { vectors } from "../support/wire-vectors.ts"

/** A node in one process that announces where it listens. */
const announcing = (network, alias: string, options = {}) => {
  const listen = `${alias}.invalid:8776`
  return offlineNode(alias, {
    transports: [network.transport({ listen })],
    externalAddresses: [listen],
    ...options,
  })
}

test("a clone by id alone finds a seed in the routing table, and dials it", async () => {
  const network = memoryNetwork({ secure: false })
  const [alice, hub, bob] = await Promise.all(
    ["alice", "hub", "bob"].map((alias) => announcing(network, alias)),
  )
  const { id } = await alice.repos.init({ path: workingCopy(), name: "orchard" })
  await connect(alice, hub)
  await connect(bob, hub)
  const phases = new Set()
  await bob.repos.clone(id, { onProgress: ({ phase }) => phases.add(phase) })
  expect([...phases]).toEqual(["finding", "connecting", "receiving", "verifying", "done"])
  expect([await peerIds(bob), await hub.repos.list()]).toEqual([[hub.id, alice.id], []])
})

test("dynamic peering goes from a bootstrap node to the nodes that it knows", async () => {
  const network = memoryNetwork({ secure: false })
  const [alice, hub] = await Promise.all(["alice", "hub"].map((alias) => announcing(network, alias)))
  await connect(alice, hub)
  const bob = await announcing(network, "bob", { peering: "dynamic", bootstrap: hub.addresses })
  await eventually(async () => expect(await peerIds(bob)).toEqual([hub.id, alice.id]))
})

test("addresses of every kind are kept and relayed, but onion and I2P ones are not dialled", async () => {
  const [onion, i2p] = vectors.frames.node.decoded.addresses.slice(3)
  const hosts = ["127.0.0.1", "[::1]", "localhost", onion.name, i2p.host]
  const externalAddresses = hosts.map((host) => `${host}:8776`)
  const [alice, hub, bob] = [
    await listeningNode("alice", { externalAddresses }),
    await listeningNode("hub", { relay: true }),
    await listeningNode("bob"),
  ]
  for (const node of [alice, bob]) await connect(node, hub)
  const addresses = externalAddresses.map((place) => `${alice.id}@${place}`)
  await eventually(async () =>
    expect(await bob.nodes()).toContainEqual(expect.objectContaining({ alias: "alice", addresses })),
  )
  expect(addresses.map(tcp().nodeAt)).toEqual([alice.id, alice.id, alice.id, undefined, undefined])
  expect(await bob.connect(alice.addresses[0].replace("127.0.0.1", "localhost"))).toMatchObject({
    id: alice.id,
  })
})

test("a persistent peer is dialled again, and what was written meanwhile arrives by itself", async () => {
  const network = memoryNetwork()
  const alice = await announcing(network, "alice")
  const { id } = await alice.repos.init({ path: workingCopy(), name: "orchard" })
  const bob = await announcing(network, "bob", { connect: alice.addresses })
  const copy = await bob.repos.clone(id, { timeoutMs: 60_000 })
  await alice.close()
  await copy.issues.open({ title: "bob" })
  const offline = await offlineNode("alice", { home: alice.home })
  await (await offline.repos.get(id)).issues.open({ title: "alice" })
  await offline.close()
  const back = await announcing(network, "alice", { home: alice.home })
  for (const repo of [copy, await back.repos.get(id)]) await eventuallyTitled(repo, ["alice", "bob"])
  expect(await bob.peers()).toMatchObject([{ id: alice.id, direction: "outbound", persistent: true }])
})

test("of two addresses for one node, the secure one is used", async () => {
  const alice = await bridgeNode("alice")
  const bob = await bridgeNode("bob", { connect: alice.addresses.toReversed() })
  await eventually(async () =>
    expect(await bob.peers()).toMatchObject([{ transport: "libp2p", persistent: true }]),
  )
})

test("reads and other fetches go on while a transfer stands still", async () => {
  const [alice, bob] = [await listeningNode("alice"), await listeningNode("bob")]
  const path = workingCopy()
  const repo = await alice.repos.init({ path, name: "orchard" })
  await connect(bob, alice)
  const copy = await bob.repos.clone(repo.id)
  const other = await alice.repos.init({ path, name: "meadow" })
  await bob.disconnect(alice.id)
  commitFiles(path, { noise: randomBytes(1000) })
  await repo.push({ path, refs: [{ name: "main" }] })

  const slow = await scriptedPeer(bob.addresses[0], { serving: (await repo.info()).path, stallsAt: "PACK" })
  await slow.greet()
  const stop = new AbortController()
  let isReceiving = false
  const onProgress = ({ phase }) => void (isReceiving ||= phase === "receiving")
  const stalled = failureOf(
    copy.fetch({ seeds: [slow.id], timeoutMs: 170_000, signal: stop.signal, onProgress }),
  )
  await eventually(() => expect(isReceiving).toBe(true))
  await copy.issues.open({ title: "Meanwhile" })
  await eventuallyTitled(copy, ["Meanwhile"])
  await bob.repos.clone(other.id, { seeds: alice.addresses })
  stop.abort()
  expect(await stalled).toMatchObject({ _tag: "Aborted" })
  await eventually(async () => expect((await copy.info()).head).toBe((await repo.info()).head))
})
