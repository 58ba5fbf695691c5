import { expect, test } from "vitest"
import { arrival, eventuallyTitled, peerIds } from "../support/network.ts"
import { connect, eventually, listeningNode, offlineNode, workingCopy } from "../support/nodes.ts"
import { failureOf, stranger, team } from "../support/project.ts"

const someRepo = "rad:zBBuLxR2SfRmgNP49jUJnvqY3EVg"

test("policies work with no network, say whether they changed, and outlast a restart", async () => {
  const first = await offlineNode("alice")
  const { policies } = first
  expect([await policies.of(someRepo), await policies.seed(someRepo), await policies.seed(someRepo)]).toEqual(
    ["block", true, false],
  )
  expect([await policies.seed(someRepo, { scope: "followed" }), await policies.seed(someRepo)]).toEqual([
    true,
    false,
  ])
  expect([await policies.follow(stranger, { alias: "fig" }), await policies.unblock(stranger)]).toEqual([
    true,
    false,
  ])
  for (const call of [
    policies.seed("orchard"),
    policies.block(""),
    policies.follow(stranger, { alias: "a b" }),
  ].map(failureOf))
    expect(await call).toMatchObject({ _tag: "InvalidInput" })
  await first.close()

  const node = await offlineNode("alice", { home: first.home, seedingPolicy: "all" })
  expect([await node.policies.repos(), await node.aliasOf(stranger)]).toEqual([
    [{ repo: someRepo, policy: "followed" }],
    "fig",
  ])
  const inForce = []
  for (const change of ["block", "unseed", "unblock"]) {
    await node.policies[change](someRepo)
    inForce.push(await node.policies.of(someRepo))
  }
  expect(inForce).toEqual(["block", "block", "all"])
  expect([await node.policies.unfollow(stranger), await node.policies.nodes()]).toEqual([true, []])
})

test("scope followed takes the delegates, and a node's earlier work once it is followed", async () => {
  const { nodes, repos } = await team(3)
  for (const [index, repo] of repos.entries())
    await (await repo.issues.open({ title: nodes[index].alias })).confirmed()
  const dave = await listeningNode("dave")
  await connect(dave, nodes[0])
  const copy = await dave.repos.clone(repos[0].id, { scope: "followed" })
  expect((await copy.info()).namespaces.map(({ node }) => node)).toEqual([nodes[0].id])
  await dave.policies.follow(nodes[1].id)
  await eventuallyTitled(copy, ["alice", "bob"])
  await dave.policies.seed(copy.id, { scope: "all" })
  await eventuallyTitled(copy, ["alice", "bob", "carol"])
  expect(await dave.check()).toEqual([])
})

test("a blocked node is disconnected, and its work is not taken from others until it is unblocked", async () => {
  const { nodes, repos } = await team(3)
  const [, bob, carol] = nodes
  await connect(bob, carol)
  await bob.policies.block(carol.did)
  expect(await peerIds(bob)).not.toContain(carol.id)
  await eventually(async () => expect(await peerIds(carol)).not.toContain(bob.id))
  expect(await failureOf(connect(carol, bob))).toMatchObject({ _tag: "PeerUnreachable" })

  await (await repos[2].issues.open({ title: "carol" })).confirmed()
  await repos[0].issues.open({ title: "alice" })
  await repos[1].fetch()
  await eventuallyTitled(repos[1], ["alice"])
  await bob.policies.unblock(carol.id)
  await eventuallyTitled(repos[1], ["alice", "carol"])
})

test("an unseeded repository is kept but neither listed nor served, and catches up when seeded again", async () => {
  const { nodes, repos } = await team(2)
  const [[alice, bob], { id }] = [nodes, repos[0]]
  await eventually(async () => expect(await alice.routes({ node: bob.id })).toHaveLength(1))
  await bob.policies.unseed(id)
  await eventually(async () => expect(await alice.routes({ node: bob.id })).toEqual([]))
  expect(await failureOf(repos[0].fetch({ seeds: [bob.id] }))).toMatchObject({ _tag: "UnknownRepository" })
  await repos[0].issues.open({ title: "Meanwhile" })
  await bob.policies.seed(id)
  await eventuallyTitled(repos[1], ["Meanwhile"])
})

test("a seed that takes everything leaves out a blocked repository", async () => {
  const [alice, seed] = [await listeningNode("alice"), await listeningNode("seed", { seedingPolicy: "all" })]
  const blocked = await alice.repos.init({ path: workingCopy(), name: "weeds" })
  await seed.policies.block(blocked.id)
  await connect(alice, seed)
  const { id } = await alice.repos.init({ path: workingCopy(), name: "orchard" })
  await arrival(seed, id)
  expect(await failureOf(seed.repos.clone(blocked.id))).toMatchObject({ _tag: "InvalidInput" })
  expect((await seed.repos.list()).map((repo) => repo.id)).toEqual([id])
})
