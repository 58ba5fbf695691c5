import { expect, test } from "vitest"
import { connect, listeningNode } from "../support/nodes.ts"
import { copyOf, scriptedPeer } from "../support/scripted-peer.ts"

/** Clones a repository of two namespaces from a peer that closes streams. */
const cloneThrough = async (closesAt) => {
  const [alice, bob, carol] = await Promise.all(
    ["alice", "bob", "carol"].map((alias) => listeningNode(alias)),
  )
  const repo = await alice.repos.init({ name: "orchard" })
  await alice.policies.seed(repo.id, { scope: "all" })
  await connect(bob, alice)
  await (await (await bob.repos.clone(repo.id)).issues.open({ title: "From Bob" })).confirmed()
  const peer = await scriptedPeer(carol.addresses[0], { serving: await copyOf(repo), closesAt })
  await peer.greet([repo.id])
  return carol.repos.clone(repo.id, { scope: "all" }).then(
    async (copy) => (await copy.issues.list()).map(({ title }) => title),
    async ({ reason }) => ({ reason, stored: await carol.repos.list() }),
  )
}

test("a seed that closes the stream before every further command gives all its namespaces", async () => {
  let closedCount = 0
  const titles = await cloneThrough(
    (text, side) => side === "request" && !text.includes("git-upload-pack") && ++closedCount > 0,
  )
  expect([titles, closedCount >= 2]).toEqual([["From Bob"], true])
})

test("a stream that closes inside a pack is tried again", async () => {
  let packCount = 0
  expect(await cloneThrough((text) => text.includes("PACK") && ++packCount === 3)).toEqual(["From Bob"])
  expect(packCount).toBeGreaterThan(3)
})

test("streams that keep closing fail the clone, and no namespace is blamed", async () => {
  let wantCount = 0
  const outcome = await cloneThrough((text, side) => {
    if (side === "request") wantCount = text.split("want ").length - 1
    return text.includes("PACK") && wantCount > 1
  })
  expect(outcome).toEqual({ reason: "disconnected", stored: [] })
})
