/** Anyone can add a namespace or open a stream. What one stranger does must not cost the others their data or their turn. */
import { execFileSync } from "node:child_process"
import { randomBytes } from "node:crypto"
import { expect, test } from "vitest"
import { makeObject } from "../../src/core/git/object.ts"
import { limits } from "../../src/core/limits.ts"
import { encodeRefList, makeSignedRefsCommit } from "../../src/core/refs/signed-refs.ts"
import { keyPairFromSeed } from "../../src/core/signature.ts"
import { encodeFrame, gitStreamId } from "../../src/core/wire/frame.ts"
import { tcp } from "../../transports/tcp/index.ts"
import { eventuallyTitled } from "../support/network.ts"
import { commitFiles, connect, git, listeningNode, workingCopy } from "../support/nodes.ts"
import { project, team } from "../support/project.ts"
import { copyOf, scriptedPeer } from "../support/scripted-peer.ts"

test("an oversized namespace is skipped, in a clone and in a fetch, and is not received twice", async () => {
  const { nodes, repos, path, agree } = await team(4)
  const [origin, bob, hoarder, dave] = repos
  const hoard = async () => {
    commitFiles(path, { noise: randomBytes(200_000) })
    await hoarder.push({ path, refs: [{ name: "hoard", source: "main" }] })
  }
  await Promise.all([hoard(), bob.issues.open({ title: "Bob's" }), dave.issues.open({ title: "Dave's" })])
  await agree()

  const frugal = await listeningNode("frugal", { limits: { packSizeMaxBytes: 100_000 } })
  await connect(frugal, nodes[0])
  const copy = await frugal.repos.clone(origin.id)
  expect((await copy.issues.list()).map(({ title }) => title).sort()).toEqual(["Bob's", "Dave's"])

  await frugal.disconnect(nodes[0].id)
  await Promise.all([hoard(), bob.issues.open({ title: "Later" })])
  await agree()
  await connect(frugal, nodes[0])
  await eventuallyTitled(copy, ["Bob's", "Dave's", "Later"])

  let receivedBytes = 0
  const { fetched } = await copy.fetch({ onProgress: (progress) => ({ receivedBytes } = progress) })
  expect(fetched[0].skipped).toMatchObject([{ namespace: nodes[2].id, reason: "too-large" }])
  expect(receivedBytes).toBeLessThan(10_000)
  expect([await copy.refs({ node: nodes[2].id }), await frugal.check()]).toEqual([{}, []])
})

test("a namespace with a malformed object is skipped, and the rest is cloned", async () => {
  const { repo } = await project()
  const serving = await copyOf(repo)
  const { id: node, sign } = keyPairFromSeed(randomBytes(32))
  // Git sends a commit that it cannot parse only if a tree passes it off as a file.
  const treeless = makeObject("commit", Buffer.from("tree none\n\nx\n"))
  const tree = makeObject(
    "tree",
    Buffer.concat([Buffer.from("100644 file\0"), Buffer.from(treeless.oid, "hex")]),
  )
  const list = encodeRefList(new Map([["refs/tags/odd", tree.oid]]), undefined)
  const { commit, objects } = makeSignedRefsCommit({ node, list, signature: sign(list), seconds: 1 })
  for (const { type, data: input } of [treeless, tree, ...objects])
    execFileSync("git", ["-C", serving, "hash-object", "-w", "--literally", "--stdin", "-t", type], { input })
  git(serving, "update-ref", `refs/namespaces/${node}/refs/rad/sigrefs`, commit)

  const bob = await listeningNode("bob")
  const peer = await scriptedPeer(bob.addresses[0], { serving })
  await peer.greet([repo.id])
  const copy = await bob.repos.clone(repo.id)
  expect((await copy.info()).head).toBe((await repo.info()).head)
  expect((await copy.fetch()).fetched[0].skipped).toMatchObject([{ namespace: node, reason: "invalid" }])
})

test("one host that opens streams and says nothing cannot take every turn at being served", async () => {
  // The engine is told that its first peers are all on one public host.
  const crowd = limits.servedStreamsMax / limits.servedStreamsPerPeerMax
  const transport = tcp({ listen: "127.0.0.1:0" })
  let accepted = 0
  const start = (local) =>
    transport.start({
      ...local,
      accept: (connection) =>
        local.accept(accepted++ < crowd ? { ...connection, host: "crowd.invalid" } : connection),
    })
  const seed = await listeningNode("seed", {
    transports: [{ ...transport, start }],
    limits: { fetchTimeoutMs: 170_000 },
  })
  const repo = await seed.repos.init({ path: workingCopy(), name: "orchard" })
  for (let count = 0; count < crowd; count++) {
    const peer = await scriptedPeer(seed.addresses[0])
    for (let number = 1; number <= limits.servedStreamsPerPeerMax; number++) {
      const stream = gitStreamId("outbound", number)
      peer.write(encodeFrame("outbound", { kind: "control", command: "open", stream }))
    }
    await peer.caughtUp()
  }
  const bystander = await listeningNode("bystander")
  await connect(bystander, seed)
  expect((await bystander.repos.clone(repo.id)).id).toBe(repo.id)
})

/** A copy in which someone has put one of a node's signed lists, counted back from its latest, into a new commit. */
const withRewrappedRefs = async (repo, node: string, back: number) => {
  const [serving, name] = [await copyOf(repo), `refs/namespaces/${node}/refs/rad/sigrefs`]
  const [tree, ...parents] = git(serving, "show", "-s", "--format=%T %P", `${name}~${back}`).split(" ")
  const twin = git(serving, "commit-tree", "-m", "Twin", ...parents.flatMap((oid) => ["-p", oid]), tree)
  git(serving, "update-ref", name, twin)
  return serving
}

test.each([0, 1, 2])("our own signed refs of %i writes ago, in a new commit, are no fork", async (back) => {
  const alice = await listeningNode("alice")
  const repo = await alice.repos.init({ name: "orchard" })
  for (const title of ["One", "Two"]) await repo.issues.open({ title })
  const peer = await scriptedPeer(alice.addresses[0], {
    serving: await withRewrappedRefs(repo, alice.id, back),
  })
  await peer.greet([repo.id])
  await repo.fetch({ seeds: [peer.id] })
  expect((await repo.info()).forked).toBe(false)
})

test("a delegate's signed refs in a new commit do not cut a node off from her later ones", async () => {
  const [alice, bob] = [await listeningNode("alice"), await listeningNode("bob")]
  const repo = await alice.repos.init({ name: "orchard" })
  await repo.issues.open({ title: "One" })
  const peer = await scriptedPeer(bob.addresses[0], { serving: await withRewrappedRefs(repo, alice.id, 0) })
  await peer.greet([repo.id])
  const copy = await bob.repos.clone(repo.id)

  await repo.issues.open({ title: "Two" })
  await copy.fetch({ seeds: alice.addresses })
  await eventuallyTitled(copy, ["One", "Two"])
  const { fetched } = await copy.fetch({ seeds: [peer.id] })
  expect(fetched[0].skipped).toMatchObject([{ namespace: alice.id, reason: "behind" }])
  expect(await bob.check()).toEqual([])
})
