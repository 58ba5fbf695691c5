import { randomBytes } from "node:crypto"
import { expect, test } from "vitest"
import { bareRepoId, oidBytes, repoIdOid } from "../../src/core/ids.ts"
import { keyPairFromSeed } from "../../src/core/signature.ts"
import { filterMatches } from "../../src/core/wire/filter.ts"
import { Doc } from "../../src/index.ts"
import { libp2p } from "../../transports/libp2p/index.ts"
import {
  arrival,
  bridgeNode,
  eventuallyHas,
  eventuallyTitled,
  peerIds,
  recordEvents,
} from "../support/network.ts"
import { commitFiles, eventually, workingCopy } from "../support/nodes.ts"
import { failureOf } from "../support/project.ts"
import { scriptedPeer } from "../support/scripted-peer.ts"
import { wiretap } from "../support/wiretap.ts"

/** Random bytes do not compress, so a pack holds them as they are. */
const secret = randomBytes(4096)

const namesIt = (bytes: Buffer, id) =>
  bytes.includes(bareRepoId(id)) || bytes.includes(oidBytes(repoIdOid(id)))
const holdsSecret = (bytes: Buffer) => bytes.includes(secret.subarray(2000, 2016))

const publish = (node, name, options = {}) => {
  const path = workingCopy()
  commitFiles(path, { secret })
  return node.repos.init({ path, name, ...options })
}

const setVisibility = async (repo, visibility) =>
  repo.identity.propose({
    title: "Change who may see it",
    doc: Doc.withEdits((await repo.info()).doc, (raw) => void (raw.visibility = visibility)),
  })

/** Carol is allowed, and not online. */
const carolSeed = randomBytes(32)
const carol = `did:key:${keyPairFromSeed(carolSeed).id}`

/** A stranger on each transport, and an allowed node's id on tcp, where anyone could claim it. */
const outsidersOf = async ({ addresses: [overTcp, overLibp2p] }) => {
  const peers = [
    await scriptedPeer(overTcp),
    await scriptedPeer(overTcp, { keySeed: carolSeed }),
    await scriptedPeer(overLibp2p, { transport: libp2p() }),
  ]
  for (const peer of peers) await peer.greet()
  return peers
}

const filtersOf = (peer) =>
  peer.messages.flatMap(({ type, filter }) => (type === "subscribe" ? [filter] : []))

test.each([
  ["libp2p hides", 1, false],
  ["tcp, with the opt-in, shows", 0, true],
])("a private repository reaches an allowed node, and %s its id and content", async (_, index, isClear) => {
  const options = { trustInsecurePeers: isClear }
  const [alice, bob] = [await bridgeNode("alice", options), await bridgeNode("bob", options)]
  const repo = await publish(alice, "vault", { visibility: "private", allow: [bob.did] })
  const tap = await wiretap(alice.addresses[index])
  await bob.connect(tap.address)
  const copy = await bob.repos.clone(repo.id)
  await (await copy.issues.open({ title: "From bob" })).confirmed()
  await repo.issues.open({ title: "From alice" })
  for (const each of [repo, copy]) await eventuallyTitled(each, ["From alice", "From bob"])
  expect((await copy.info()).head).toBe((await repo.info()).head)
  expect(tap.recorded().length).toBeGreaterThan(secret.length)
  expect([namesIt(tap.recorded(), repo.id), holdsSecret(tap.recorded())]).toEqual([isClear, isClear])
})

test("outsiders learn nothing from inventory, live gossip, replay, the filter or a fetch", async () => {
  const [alice, bob] = [await bridgeNode("alice", { relay: true }), await bridgeNode("bob")]
  const early = await outsidersOf(alice)
  const hidden = await publish(alice, "vault", { visibility: "private", allow: [bob.did, carol] })
  const open = await publish(alice, "orchard")
  await bob.connect(alice.addresses[1])
  for (const { id } of [hidden, open])
    await (await (await bob.repos.clone(id)).issues.open({ title: "News" })).confirmed()
  await hidden.announce()
  await hidden.fetch()

  const expectIgnorant = async (peer) => {
    // What it hears of the public repository shows that each of these ways is open to it.
    await eventually(() => {
      expect(peer.heard("refs")).toContainEqual(expect.objectContaining({ author: bob.id, repo: open.id }))
      expect(peer.heard("inventory")).toContainEqual(
        expect.objectContaining({ author: alice.id, repos: [open.id] }),
      )
      expect(filterMatches(filtersOf(peer).at(-1), open.id)).toBe(true)
    })
    expect([await peer.askFor(hidden.id), await peer.askFor(open.id)]).toEqual([
      "",
      expect.stringMatching(/version 2/),
    ])
    expect(filtersOf(peer).some((filter) => filterMatches(filter, hidden.id))).toBe(false)
    expect(namesIt(peer.received(), hidden.id)).toBe(false)
    await peer.close()
  }
  for (const peer of early) await expectIgnorant(peer)
  await eventually(async () => expect(await alice.peers()).toHaveLength(1))
  for (const peer of await outsidersOf(alice)) await expectIgnorant(peer)
})

test("once a public repository turns private, neither its owner nor a seed tells outsiders of it", async () => {
  const [alice, bob] = [await bridgeNode("alice", { relay: true }), await bridgeNode("bob", { relay: true })]
  const [turned, open] = [await publish(alice, "vault"), await publish(alice, "orchard")]
  await bob.connect(alice.addresses[1])
  const copies = [await bob.repos.clone(turned.id), await bob.repos.clone(open.id)]
  await (await copies[0].issues.open({ title: "While public" })).confirmed()
  const witness = await scriptedPeer(alice.addresses[0])
  await witness.greet([turned.id])
  expect(await witness.askFor(turned.id)).toMatch(/version 2/)

  await (await setVisibility(turned, { type: "private", allow: [bob.did, carol] })).confirmed()
  await witness.caughtUp()
  const heardBefore = witness.received().length
  const outsiders = [...(await outsidersOf(alice)), ...(await outsidersOf(bob))]
  for (const repo of [turned, copies[0], open, copies[1]])
    await (await repo.issues.open({ title: "Later" })).confirmed()

  for (const peer of [witness, ...outsiders]) {
    await eventually(() => {
      expect(
        new Set(
          peer
            .heard("refs")
            .filter(({ repo }) => repo === open.id)
            .map(({ author }) => author),
        ).size,
      ).toBe(2)
      expect(filterMatches(filtersOf(peer).at(-1), turned.id)).toBe(false)
    })
    expect(await peer.askFor(turned.id)).toBe("")
    expect(namesIt(peer.received().subarray(peer === witness ? heardBefore : 0), turned.id)).toBe(false)
  }
})

test("an allowed node on tcp cannot clone, and its question does not name the repository", async () => {
  const alice = await bridgeNode("alice")
  const tap = await wiretap(alice.addresses[0])
  const bob = await bridgeNode("bob", { preferredSeeds: [tap.address] })
  const repo = await publish(alice, "vault", { visibility: "private", allow: [bob.did] })
  await bob.policies.seed(repo.id)
  expect(await failureOf(bob.repos.clone(repo.id, { timeoutMs: 200 }))).toMatchObject({
    _tag: "UnknownRepository",
  })
  expect([await peerIds(bob), namesIt(tap.recorded(), repo.id)]).toEqual([[alice.id], false])

  expect(await bob.connect(alice.addresses[1])).toMatchObject({ transport: "libp2p", secure: true })
  await arrival(bob, repo.id)
})

test("a node that looks for a private repository names it to no outsider", async () => {
  const [alice, bob] = [await bridgeNode("alice"), await bridgeNode("bob")]
  const repo = await publish(alice, "vault", { visibility: "private", allow: [bob.did] })
  const outsiders = await outsidersOf(bob)
  await bob.policies.seed(repo.id)
  expect(await failureOf(bob.repos.clone(repo.id, { timeoutMs: 200 }))).toMatchObject({
    _tag: "UnknownRepository",
  })
  await bob.connect(alice.addresses[1])
  await bob.repos.clone(repo.id)
  for (const peer of outsiders) {
    await peer.caughtUp()
    expect(namesIt(peer.received(), repo.id)).toBe(false)
  }
})

test("a claim over tcp does not displace or discredit the node's secure connection", async () => {
  const [alice, real] = [await bridgeNode("alice"), await bridgeNode("carol", { keySeed: carolSeed })]
  const events = recordEvents(alice)
  const { since } = await real.connect(alice.addresses[1])
  await (
    await scriptedPeer(alice.addresses[0], { keySeed: carolSeed })
  ).ended
  await eventuallyHas(events, { type: "peerRefused", node: real.id, reason: "conflict" })
  expect(await real.peers()).toMatchObject([{ secure: true, since }])
})

test("allowing a node, dropping it and publishing each take effect on open connections", async () => {
  const [alice, bob, dave] = [await bridgeNode("alice"), await bridgeNode("bob"), await bridgeNode("dave")]
  const repo = await publish(alice, "vault", { visibility: "private" })
  await Promise.all([bob.connect(alice.addresses[1]), dave.connect(alice.addresses[0])])
  for (const node of [bob, dave]) await node.policies.seed(repo.id)

  await setVisibility(repo, { type: "private", allow: [bob.did] })
  const copy = await arrival(bob, repo.id)
  await setVisibility(repo, { type: "private", allow: [] })
  await repo.issues.open({ title: "Behind closed doors" })
  expect(await failureOf(copy.fetch())).toMatchObject({ _tag: "UnknownRepository" })
  expect([await copy.issues.list(), await dave.repos.list()]).toEqual([[], []])

  await setVisibility(repo, { type: "public" })
  for (const each of [copy, await arrival(dave, repo.id)])
    await eventuallyTitled(each, ["Behind closed doors"])
})
