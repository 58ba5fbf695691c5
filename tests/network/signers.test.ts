/** Nodes whose key stays with the application. */
import { noise } from "@chainsafe/libp2p-noise"
import { yamux } from "@chainsafe/libp2p-yamux"
import { tcp as libp2pTcp } from "@libp2p/tcp"
import { createLibp2p } from "libp2p"
import { expect, test } from "vitest"
import { oidBytes, repoIdOid } from "../../src/core/ids.ts"
import { isKeyProof } from "../../src/core/wire/key-proof.ts"
import { defineTransport, Doc } from "../../src/index.ts"
import { libp2p } from "../../transports/libp2p/index.ts"
import { memoryNetwork } from "../../transports/memory/index.ts"
import { tcp } from "../../transports/tcp/index.ts"
import { unix } from "../support/effect-transport.ts"
import { eventuallyTitled } from "../support/network.ts"
import { connect, eventually, offlineNode, temporaryFolder } from "../support/nodes.ts"
import { failureOf } from "../support/project.ts"
import { webKey } from "../support/web-key.ts"

const listen = "/ip4/127.0.0.1/tcp/0"
const unavailable = (cause: string) => ({ _tag: "KeyUnavailable", message: expect.stringContaining(cause) })
const onLibp2p = (alias: string, options = {}) =>
  offlineNode(alias, { transports: [libp2p({ listen })], ...options })

/** Alice has the signer. Each has a copy of a repository of the other's. */
const pairWith = async (signer) => {
  const { transport } = memoryNetwork()
  const alice = await offlineNode("alice", { signer, transports: [transport()] })
  const bob = await offlineNode("bob", { transports: [transport()] })
  const [hers, his] = [await alice.repos.init({ name: "hers" }), await bob.repos.init({ name: "his" })]
  await connect(alice, bob)
  const [copyOfHers, copyOfHis] = [await bob.repos.clone(hers.id), await alice.repos.clone(his.id)]
  return { alice, bob, hers, his, copyOfHers, copyOfHis }
}

test("keys that cannot be exported carry a private repository over libp2p, to those allowed", async () => {
  const [alice, bob, eve] = await Promise.all(
    ["alice", "bob", "eve"].map(async (alias) => onLibp2p(alias, { signer: await webKey() })),
  )
  const repo = await alice.repos.init({ name: "vault", visibility: "private" })
  const doc = Doc.withEdits((await repo.info()).doc, (raw) => {
    raw.visibility = { type: "private", allow: [bob.did] }
  })
  await repo.identity.propose({ title: "Let Bob in", doc })
  expect([await connect(bob, alice), await connect(alice, eve)]).toMatchObject([
    { id: alice.id, secure: true },
    { id: eve.id, secure: true },
  ])
  const copy = await bob.repos.clone(repo.id, { seeds: [alice.id] })
  await alice.policies.seed(repo.id, { scope: "all" })
  await copy.issues.open({ title: "From Bob" })
  await repo.issues.open({ title: "From Alice" })
  for (const each of [repo, copy]) await eventuallyTitled(each, ["From Alice", "From Bob"])
  await expect(eve.repos.clone(repo.id, { seeds: [alice.id] })).rejects.toThrow(repo.id)
  expect([await alice.check(), await bob.check(), await eve.repos.list()]).toEqual([[], [], []])
})

test("however many dial, the signer is asked for one handshake's signature", async () => {
  const asked: string[] = []
  const alice = await onLibp2p("alice", {
    signer: await webKey((bytes) => asked.push(String(Buffer.from(bytes)))),
  })
  for (const alias of ["bob", "carol", "dave"]) await connect(await onLibp2p(alias), alice)
  expect(asked.filter((text) => text.startsWith("noise-libp2p"))).toHaveLength(1)
})

test("an application's libp2p gets a key that proves the node, and signs no Radicle data", async () => {
  let key
  const node = (privateKey) =>
    createLibp2p({
      privateKey: (key = privateKey),
      transports: [libp2pTcp()],
      connectionEncrypters: [noise()],
      streamMuxers: [yamux()],
    })
  const radicleData: Uint8Array[] = []
  const signer = await webKey((bytes) => isKeyProof(bytes) || radicleData.push(bytes))
  const alice = await offlineNode("alice", { signer, transports: [libp2p({ node })] })
  const bob = await onLibp2p("bob")
  await connect(alice, bob)
  await bob.repos.clone((await alice.repos.init({ name: "orchard" })).id)
  expect(radicleData.length).toBeGreaterThan(3)
  for (const bytes of radicleData.slice())
    expect(await failureOf(key.sign(bytes))).toMatchObject(unavailable("only proofs"))
  expect(() => key.raw).toThrow("does not give out")
})

test("a transport of one's own can prove the key, and nothing else", async () => {
  let local
  const start = (given) => ((local = given), { addresses: [], dial: () => Promise.reject(), close: () => {} })
  const transport = defineTransport({ name: "own", isSecure: true, nodeAt: () => undefined, start })
  const { id } = await offlineNode("alice", { signer: await webKey(), transports: [transport] })
  const challenge = Buffer.from("sapwood-transport-proof:1234")
  const proof = await local.sign(challenge)
  expect([local.verify(id, challenge, proof), local.verify(id, challenge.subarray(1), proof)]).toEqual([
    true,
    false,
  ])
  expect(await failureOf(local.sign(new Uint8Array(20)))).toMatchObject(
    unavailable("sapwood-transport-proof:"),
  )
  expect(await failureOf(local.seed())).toMatchObject(unavailable("does not give out"))
})

test("tcp refuses such a key and names libp2p, which refuses a signer that cannot sign", async () => {
  const onTcp = offlineNode("alice", { signer: await webKey(), transports: [tcp()] })
  expect(await failureOf(onTcp)).toMatchObject(unavailable("use the libp2p transport"))
  const signer = await webKey(() => Promise.reject(new Error("access denied")))
  expect(await failureOf(onLibp2p("alice", { signer }))).toMatchObject(unavailable("access denied"))
})

test.each([
  ["quota", () => Promise.reject(new Error("quota"))],
  ["did not answer", () => new Promise(() => {})],
  ["not valid", async () => new Uint8Array(64).fill(1)],
  ["71 bytes", async () => new Uint8Array(71)],
])("a write that is not signed is neither stored nor sent: %s", async (cause, spoiled) => {
  const key = await webKey()
  let isSpoiled = (_bytes) => false
  const sign = (bytes) => (isSpoiled(bytes) ? spoiled() : key.sign(bytes))
  const { alice, hers, copyOfHers } = await pairWith({
    ...key,
    sign,
    timeoutMs: cause === "did not answer" ? 2000 : undefined,
  })
  const before = (await hers.info()).namespaces
  // The operation is signed first, by its 20-byte id, and then the refs.
  for (isSpoiled of [(bytes) => bytes.length === 20, (bytes) => Buffer.from(bytes).includes("refs/")]) {
    const calls = [hers.issues.open({ title: "Unsigned" }), alice.repos.init({ name: "unsigned" })]
    for (const failure of await Promise.all(calls.map(failureOf)))
      expect(failure).toMatchObject(unavailable(cause))
  }
  expect([(await hers.info()).namespaces, (await alice.repos.list()).length]).toEqual([before, 2])
  isSpoiled = () => false
  await hers.issues.open({ title: "Signed" })
  for (const repo of [hers, copyOfHers]) await eventuallyTitled(repo, ["Signed"])
  expect(await alice.check()).toEqual([])
})

test("while a signature is awaited, other repositories are written, announced and fetched", async () => {
  let [holds, release] = [(_bytes) => false, () => {}]
  const held: Uint8Array[] = []
  const released = new Promise<void>((resolve) => (release = resolve))
  const signer = await webKey((bytes) => holds(bytes) && held.push(bytes) && released)
  const { alice, bob, hers, his, copyOfHers, copyOfHis } = await pairWith({ ...signer, timeoutMs: Infinity })
  const third = await alice.repos.init({ name: "third" })
  try {
    // One repository waits for the signature of an announcement, and another for that of a write.
    holds = (bytes) => Buffer.from(bytes).includes(Buffer.from(oidBytes(repoIdOid(hers.id))))
    await hers.issues.open({ title: "Slowly announced" })
    await eventually(() => expect(held).not.toEqual([]))
    let writes = 0
    holds = (bytes) => bytes.length === 20 && ++writes === 1
    const slow = third.issues.open({ title: "Slowly written" })
    await eventually(() => expect(writes).toBe(1))

    await bob.policies.seed(his.id, { scope: "all" })
    await his.issues.open({ title: "From Bob" })
    await copyOfHis.issues.open({ title: "From Alice" })
    for (const repo of [his, copyOfHis]) await eventuallyTitled(repo, ["From Alice", "From Bob"])
    release()
    await slow
  } finally {
    release()
  }
  await eventuallyTitled(copyOfHers, ["Slowly announced"])
})

test("a peer that met the node while its signer was down gets to know it with the next write", async () => {
  let isDown = false
  const signer = await webKey(() => isDown && Promise.reject(new Error("down")))
  const { transport } = memoryNetwork()
  const warnings: string[] = []
  const onLog = ({ message }) => warnings.push(message)
  const alice = await offlineNode("alice", { signer, transports: [transport()], onLog })
  const bob = await offlineNode("bob", { transports: [transport()] })
  isDown = true
  await connect(alice, bob)
  await eventually(() => expect(warnings).toContainEqual(expect.stringContaining("was not sent")))
  isDown = false
  const { id } = await alice.repos.init({ name: "orchard" })
  await eventually(async () => expect(await bob.routes({ repo: id })).toEqual([{ repo: id, node: alice.id }]))
  expect(await bob.aliasOf(alice.id)).toBe("alice")
})

test("a transport written with Effect for the release carries a repository", async () => {
  const folder = temporaryFolder()
  const [alice, bob] = await Promise.all(
    ["alice", "bob"].map((alias) => offlineNode(alias, { transports: [unix(folder)] })),
  )
  const { id } = await alice.repos.init({ name: "orchard" })
  await connect(bob, alice)
  expect((await bob.repos.clone(id)).id).toBe(id)
})
