import { expect, test } from "vitest"
import { Doc } from "../../src/index.ts"
import { connect, eventually, listeningNode } from "../support/nodes.ts"
import { failureOf, team } from "../support/project.ts"

const described = (doc: Doc, description: string) =>
  Doc.withEdits(doc, (raw) => Object.assign(raw.payload["xyz.radicle.project"] as object, { description }))

test("a write made offline survives a restart, and is confirmed once another node holds it", async () => {
  const {
    nodes: [alice, bob],
    repos,
    split,
  } = await team(2)
  await split()
  const { id, transaction } = await repos[1].issues.open({ title: "Offline" })
  await bob.close()

  const again = await listeningNode("bob", { home: bob.home })
  expect(await again.transactions.list({ status: "unconfirmed" })).toMatchObject([
    {
      id: transaction,
      sender: bob.did,
      holders: [],
      holdersNeeded: 1,
      messages: [{ object: id, summary: "Create issue" }],
    },
  ])
  await connect(again, alice)
  const confirmed = await again.transactions.confirmed(transaction)
  expect(confirmed).toMatchObject({ state: { status: "confirmed" }, holders: [{ node: alice.id }] })
  expect(confirmed.costBytes).toBeGreaterThan(500)
  expect((await repos[0].issues.get(id)).title).toBe("Offline")
  expect(await again.transactions.list({ ids: [transaction, "999999"] })).toEqual([confirmed])
})

test("one wait can ask for more holders, and a follower sees the progress", async () => {
  const {
    nodes: [alice, , carol],
    repos,
  } = await team(3)
  await carol.disconnect(alice.id)
  const write = await repos[0].issues.open({ title: "Twice" })
  await write.confirmed()
  expect(await failureOf(write.confirmed({ confirmations: 2, timeoutMs: 1 }))).toMatchObject({
    _tag: "TimedOut",
  })

  const seen: number[] = []
  const following = (async () => {
    for await (const { id, holders } of alice.transactions.follow())
      seen.push(id === write.transaction ? holders.length : -1)
  })()
  await eventually(async () =>
    expect((await repos[0].issues.open({ title: "Is it on?" }), seen)).toContain(-1),
  )
  await connect(carol, alice)
  expect((await write.confirmed({ confirmations: 2 })).holders).toHaveLength(2)
  await eventually(() => expect(seen).toContain(2))
  await alice.close()
  await following
})

test("a revision shows its votes, and fails when a rival is adopted", async () => {
  const { nodes, repos, split, heal } = await team(3, { delegates: 3 })
  const { doc } = await repos[0].info()
  await split()
  const losing = await repos[0].identity.propose({ title: "Mine", doc: described(doc, "mine") })
  const winning = await repos[1].identity.propose({ title: "Ours", doc: described(doc, "ours") })
  expect((await nodes[0].transactions.get(losing.transaction)).votes).toEqual({ cast: 1, needed: 2 })
  await heal()
  await repos[2].identity.accept(winning.id)
  await heal()
  expect(await failureOf(losing.confirmed())).toMatchObject({
    _tag: "TransactionFailed",
    message: expect.stringContaining("rival"),
  })
  expect(await nodes[0].transactions.list({ status: "failed" })).toMatchObject([
    { state: { cause: "rejected" } },
  ])
  expect((await winning.confirmed()).votes).toEqual({ cast: 2, needed: 2 })
})

test("an operation that concurrent history prunes fails, and says why", async () => {
  const { nodes, repos, agree, split, heal } = await team(2)
  const { id } = await repos[0].issues.open({ title: "Contested" })
  await repos[0].issues.comment(id, { body: "Below the root, the older of two operations runs first" })
  await agree()
  await split()
  const earlier = await listeningNode("alice", {
    home: (await nodes[0].close(), nodes[0].home),
    commitSeconds: () => 1,
  })
  nodes[0] = earlier
  repos[0] = await earlier.repos.get(repos[0].id)
  await repos[0].issues.label(id, { add: ["bug"] })
  // Anyone may write the labels that are already there, but by its turn these are not.
  const write = await repos[1].issues.label(id, {})
  await heal()
  expect((await nodes[1].transactions.get(write.transaction)).state).toMatchObject({
    status: "failed",
    cause: "pruned",
    message: expect.stringContaining("only a delegate may label"),
  })
})

test("a proposed delegate's rights are pending until the vote", async () => {
  const { nodes, repos, agree } = await team(3, { delegates: 2 })
  const { id } = await repos[0].issues.open({ title: "Triage" })
  const doc = Doc.withEdits((await repos[0].info()).doc, (raw) => raw.delegates.push(nodes[2].did))
  const proposal = await repos[0].identity.propose({ title: "Welcome carol", doc })
  await agree()
  const rights = ["edit", "lifecycle", "label", "assign"]
  expect(await repos[2].issues.capabilities(id)).toEqual({
    allowed: ["comment", "react"],
    pending: rights,
    transactions: [],
  })
  expect((await repos[2].capabilities()).pending).toEqual(["identity.propose"])
  expect((await repos[1].identity.capabilities(proposal.id)).allowed).toEqual(["accept", "reject"])
  await repos[1].identity.accept(proposal.id)
  await agree()
  expect(await repos[2].issues.capabilities(id)).toMatchObject({
    allowed: ["comment", "react", ...rights],
    pending: [],
  })
  expect((await repos[0].issues.capabilities(id)).transactions).toMatchObject([
    { messages: [{ object: id }] },
  ])
})
