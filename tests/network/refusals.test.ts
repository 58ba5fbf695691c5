/** Each kind of bad input ends in a named refusal, leaves storage as it was, and costs other peers nothing. */
import { randomBytes } from "node:crypto"
import { readdirSync, readFileSync } from "node:fs"
import { join } from "node:path"
import { expect, test } from "vitest"
import { encodeFrame } from "../../src/core/wire/frame.ts"
import { arrival, eventuallyHas, eventuallyTitled, peerIds, recordEvents } from "../support/network.ts"
import { commitFiles, connect, git, listeningNode, temporaryFolder, workingCopy } from "../support/nodes.ts"
import { failureOf, project } from "../support/project.ts"
import { copyOf, scriptedPeer } from "../support/scripted-peer.ts"

const filesIn = (folder: string) =>
  Object.fromEntries(
    readdirSync(folder, { recursive: true, withFileTypes: true })
      .filter((entry) => entry.isFile())
      .map(({ parentPath, name }) => [
        join(parentPath, name),
        readFileSync(join(parentPath, name), "base64"),
      ]),
  )

/** A node with a repository, and a bystander that is connected to it throughout. */
const seedWithBystander = async (limits = {}) => {
  const [seed, bystander] = [await listeningNode("seed", { limits }), await listeningNode("bystander")]
  const repo = await seed.repos.init({ path: workingCopy(), name: "orchard" })
  await connect(bystander, seed)
  const stateOf = async () => [filesIn(join(seed.home, "storage")), await seed.policies.repos()]
  let before = await stateOf()
  return {
    seed,
    repo,
    events: recordEvents(seed),
    remember: async () => void (before = await stateOf()),
    expectUnharmed: async () => {
      expect(await stateOf()).toEqual(before)
      expect(await seed.check()).toEqual([])
      const copy = await bystander.repos.clone(repo.id)
      await repo.issues.open({ title: "Still here" })
      await eventuallyTitled(copy, ["Still here"])
    },
  }
}

const gossip = (data: Uint8Array) => encodeFrame("outbound", { kind: "gossip", data })
const inventoryAt = (peer, timestamp) => peer.signed({ type: "inventory", repos: [], timestamp }).bytes

test.each([
  ["another protocol", "bad-frame", () => Buffer.from("GET / HTTP/1.1\r\n\r\n")],
  ["a stream of the kind 3", "bad-frame", () => Buffer.from("726164010600", "hex")],
  ["an unknown control command", "bad-frame", () => Buffer.from("7261640100030c", "hex")],
  ["an oversized gossip frame", "bad-frame", () => gossip(Buffer.alloc(65_536)).subarray(0, 20)],
  ["a Git frame of 2^62 bytes", "bad-frame", () => Buffer.from(`726164010c${"ff".repeat(8)}`, "hex")],
  ["a truncated message", "bad-message", (peer) => gossip(inventoryAt(peer, Date.now()).subarray(0, -1))],
  ["an unknown message", "bad-message", () => gossip(Buffer.of(0, 99))],
  ["a timestamp of zero", "bad-message", (peer) => gossip(inventoryAt(peer, 0))],
  [
    "a bad signature",
    "bad-signature",
    (peer) => gossip(Buffer.from(inventoryAt(peer, Date.now() + 1)).fill(1, 40, 50)),
  ],
  [
    "a future timestamp",
    "future-timestamp",
    (peer) => gossip(inventoryAt(peer, Date.now() + 2 * 60 * 60_000)),
  ],
])("%s is refused as %s", async (_, reason, bytesFor) => {
  const { seed, events, expectUnharmed } = await seedWithBystander()
  const peer = await scriptedPeer(seed.addresses[0])
  await peer.greet()
  peer.write(bytesFor(peer))
  await peer.ended
  await eventuallyHas(events, { type: "peerRefused", node: peer.id, reason })
  expect(await peerIds(seed)).not.toContain(peer.id)
  await expectUnharmed()
})

test("a frame that the connection ends inside is refused as cut-short", async () => {
  const { seed, events, expectUnharmed } = await seedWithBystander()
  const peer = await scriptedPeer(seed.addresses[0])
  const ping = gossip(Buffer.from("000a00090000", "hex"))
  peer.write(Buffer.concat([ping, gossip(inventoryAt(peer, Date.now())).subarray(0, 50)]))
  await expect.poll(() => peer.messages, { timeout: 60_000 }).toContainEqual({ type: "pong", sizeBytes: 9 })
  await peer.close()
  await eventuallyHas(events, { type: "peerRefused", node: peer.id, reason: "cut-short" })
  await expectUnharmed()
})

const cloneFailure = async ({ seed, events }, id, options, cloning = {}) => {
  const peer = await scriptedPeer(seed.addresses[0], options)
  await peer.greet([id])
  const failure = await failureOf(seed.repos.clone(id, { seeds: [peer.id], ...cloning }))
  await eventuallyHas(events, { type: "fetchRefused", node: peer.id, repo: id, reason: failure.reason })
  return failure
}

test.each(["version 2", "refs/rad/id", "PACK"])(
  "a stream that stops before %s is refused as stalled",
  async (stallsAt) => {
    const [setting, { repo }] = [await seedWithBystander(), await project()]
    const failure = await cloneFailure(
      setting,
      repo.id,
      { serving: await copyOf(repo), stallsAt },
      { timeoutMs: 1000 },
    )
    expect(failure).toMatchObject({ _tag: "FetchFailed", reason: "stalled" })
    await setting.expectUnharmed()
  },
)

test("a pack past the limit is refused as too-large", async () => {
  const [setting, { repo, path }] = [await seedWithBystander({ packSizeMaxBytes: 100_000 }), await project()]
  commitFiles(path, { noise: randomBytes(200_000) })
  await repo.push({ path, refs: [{ name: "main" }] })
  const failure = await cloneFailure(setting, repo.id, { serving: await copyOf(repo) })
  expect(failure).toMatchObject({ _tag: "FetchFailed", reason: "too-large" })
  await setting.expectUnharmed()
})

test("a repository that is not the one asked for is refused as wrong-repository", async () => {
  const [setting, asked, other] = [await seedWithBystander(), await project(), await project()]
  const failure = await cloneFailure(setting, asked.repo.id, { serving: await copyOf(other.repo) })
  expect(failure).toMatchObject({ _tag: "FetchFailed", reason: "wrong-repository" })
  await setting.expectUnharmed()
})

/** Commits a list of refs with one more branch, under the signature of the list before it. */
const addUnsignedBranch = (served: string, node: string) => {
  const [namespace, work] = [`refs/namespaces/${node}/refs`, temporaryFolder()]
  const head = git(served, "rev-parse", `${namespace}/heads/main`)
  git(work, "init", "--quiet")
  git(work, "pull", "--quiet", served, `${namespace}/rad/sigrefs`)
  commitFiles(work, {
    refs: readFileSync(join(work, "refs"), "utf8").replace(
      /^.* refs\/heads\/main\n/m,
      `$&${head} refs/heads/unsigned\n`,
    ),
  })
  git(work, "push", "--quiet", served, `HEAD:${namespace}/rad/sigrefs`)
  git(served, "update-ref", `${namespace}/heads/unsigned`, head)
}

test("a clone whose delegate's refs are not signed is refused as bad-identity", async () => {
  const [setting, { repo, node }] = [await seedWithBystander(), await project()]
  const serving = await copyOf(repo)
  addUnsignedBranch(serving, node.id)
  const failure = await cloneFailure(setting, repo.id, { serving })
  expect(failure).toMatchObject({
    _tag: "FetchFailed",
    reason: "bad-identity",
    message: expect.stringMatching(/not signed by/),
  })
  await setting.expectUnharmed()
})

test("a ref that the signed list lacks is not taken, and a changed list is refused", async () => {
  const [{ seed, events, remember, expectUnharmed }, { repo, node }] = [
    await seedWithBystander(),
    await project(),
  ]
  const serving = await copyOf(repo)
  git(serving, "update-ref", `refs/namespaces/${node.id}/refs/heads/stray`, "refs/heads/main")
  const peer = await scriptedPeer(seed.addresses[0], { serving })
  await peer.greet([repo.id])
  const copy = await seed.repos.clone(repo.id)
  expect(Object.keys(await copy.refs({ node: node.id, prefix: "refs/heads/" }))).toEqual(["refs/heads/main"])

  await remember()
  addUnsignedBranch(serving, node.id)
  const refusal = { reason: "below-threshold", message: expect.stringMatching(/not signed by/) }
  expect(await failureOf(copy.fetch({ seeds: [peer.id] }))).toMatchObject(refusal)
  await eventuallyHas(events, { type: "fetchRefused", node: peer.id, repo: repo.id, ...refusal })
  await peer.close()
  await expectUnharmed()
})

test("a clone moves on from a seed that stalls, and from one that lies", async () => {
  const [alice, bob, other] = [await listeningNode("alice"), await listeningNode("bob"), await project()]
  const repo = await alice.repos.init({ path: workingCopy(), name: "orchard" })
  const events = recordEvents(bob)
  const stalling = await scriptedPeer(bob.addresses[0], { serving: await copyOf(repo), stallsAt: "PACK" })
  const lying = await scriptedPeer(bob.addresses[0], { serving: await copyOf(other.repo) })
  for (const peer of [stalling, lying]) await peer.greet([repo.id])
  await bob.repos.clone(repo.id, { seeds: [stalling.id, lying.id, alice.addresses[0]], timeoutMs: 5000 })
  await eventuallyHas(events, { type: "fetchRefused", node: stalling.id, reason: "stalled" })
  await eventuallyHas(events, { type: "fetchRefused", node: lying.id, reason: "wrong-repository" })
  expect((await (await arrival(bob, repo.id)).info()).head).toBe((await repo.info()).head)
})
