import { execFile } from "node:child_process"
import { randomBytes } from "node:crypto"
import { once } from "node:events"
import { join } from "node:path"
import { promisify } from "node:util"
import { noise } from "@chainsafe/libp2p-noise"
import { yamux } from "@chainsafe/libp2p-yamux"
import { generateKeyPairFromSeed } from "@libp2p/crypto/keys"
import { tcp as libp2pTcp } from "@libp2p/tcp"
import { multiaddr } from "@multiformats/multiaddr"
import { createLibp2p } from "libp2p"
import { expect, onTestFinished, test } from "vitest"
import { libp2p } from "../../transports/libp2p/index.ts"
import { bridgeNode } from "../support/network.ts"
import { eventually, offlineNode, temporaryFolder, workingCopy } from "../support/nodes.ts"
import { failureOf } from "../support/project.ts"

const instanceOf = async (seed: Uint8Array, encrypter = noise()) => {
  const instance = await createLibp2p({
    privateKey: await generateKeyPairFromSeed("Ed25519", seed),
    addresses: { listen: ["/ip4/127.0.0.1/tcp/0"] },
    transports: [libp2pTcp()],
    connectionEncrypters: [encrypter],
    streamMuxers: [yamux()],
  })
  onTestFinished(() => instance.stop())
  return instance
}

test("an application's instance carries the node, and is left running with its connections", async () => {
  const [alice, keySeed] = [await bridgeNode("alice"), randomBytes(32)]
  const { id } = await alice.repos.init({ path: workingCopy(), name: "orchard" })
  const instance = await instanceOf(keySeed)
  const bob = await offlineNode("bob", { keySeed, transports: [libp2p({ node: instance })] })
  await alice.connect(bob.addresses[0])
  await bob.repos.clone(id)
  await bob.close()
  await eventually(async () => expect(await alice.peers()).toEqual([]))
  expect([instance.status, instance.getProtocols()]).toEqual(["started", []])
})

test("an instance with another key is refused", async () => {
  const transport = libp2p({ node: () => instanceOf(randomBytes(32)) })
  expect(await failureOf(offlineNode("bob", { transports: [transport] }))).toMatchObject({
    _tag: "NetworkUnavailable",
    message: expect.stringMatching(/from the node's key/),
  })
})

test("a connection that an instance calls plain text is refused", async () => {
  const plain = (components) => Object.assign(noise()(components), { protocol: "/plaintext/2.0.0" })
  const [alice, bob] = await Promise.all(
    ["alice", "bob"].map((alias) => {
      const keySeed = randomBytes(32)
      return offlineNode(alias, { keySeed, transports: [libp2p({ node: () => instanceOf(keySeed, plain) })] })
    }),
  )
  expect(await failureOf(bob.connect(alice.addresses[0]))).toMatchObject({ _tag: "PeerUnreachable" })
  expect([await alice.peers(), await bob.peers()]).toEqual([[], []])
})

test("a connection lasts until the last of its streams ends, and then ends with no fault", async () => {
  const [alice, instance] = [await bridgeNode("alice"), await instanceOf(randomBytes(32))]
  const carrier = await instance.dial(multiaddr(alice.addresses.find((address) => address.startsWith("/"))))
  const greeted = async () => {
    const stream = await carrier.newStream("/sapwood/radicle/1")
    await once(stream, "message")
    return stream
  }
  const first = await greeted()
  const firstClosed = once(first, "close")
  const second = await greeted()
  await firstClosed
  expect(await alice.peers()).toHaveLength(1)
  await carrier.newStream("/sapwood/radicle/1")

  for (const stream of [second, ...carrier.streams]) stream.abort(new Error("Done."))
  await eventually(async () => expect(carrier.status).not.toBe("open"))
})

test("a node id may stand before the multiaddr, and a wrong id or a busy port is named", async () => {
  const [alice, bob, carol] = await Promise.all(["alice", "bob", "carol"].map((alias) => bridgeNode(alias)))
  const [place] = alice.addresses[1].split("/p2p/")
  expect(await failureOf(bob.connect(`${carol.id}@${place}`))).toMatchObject({ _tag: "PeerUnreachable" })
  for (const address of [place, `${carol.id}@${alice.addresses[1]}`])
    expect(await failureOf(bob.connect(address))).toMatchObject({ _tag: "InvalidInput" })
  expect(await bob.connect(`${alice.id}@${place}`)).toMatchObject({
    id: alice.id,
    address: place,
    secure: true,
  })
  expect(await failureOf(offlineNode("dave", { transports: [libp2p({ listen: place })] }))).toMatchObject({
    _tag: "NetworkUnavailable",
    message: expect.stringMatching(/^Could not listen on .*EADDRINUSE.*\.$/),
  })
})

test("after close, the process exits by itself", async () => {
  const program = join(import.meta.dirname, "open-and-close.ts")
  const { stdout } = await promisify(execFile)(
    process.execPath,
    ["--import", "tsx", program, temporaryFolder()],
    { timeout: 150_000 },
  )
  expect(stdout).toBe("tcp libp2p\n")
})
