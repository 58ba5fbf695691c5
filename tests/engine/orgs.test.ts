import { expect, test } from "vitest"
import { Doc } from "../../src/index.ts"
import { eventually } from "../support/nodes.ts"
import { failureOf, project, stranger, team } from "../support/project.ts"

/** An org of two members, with a project that Alice alone maintains. */
const partnership = async () => {
  const { nodes, repos } = await team(2)
  const [[alice, bob], orchard] = [nodes, repos[0].id]
  const { id } = await alice.orgs.create({ name: "growers" })
  await alice.orgs.addProject(id, orchard)
  await alice.orgs.changeMembers(id, { add: [bob.did] })
  const { identity } = await bob.repos.clone(id)
  const reachesBob = (revision: string) => eventually(() => identity.revision(revision))
  return { alice, bob, id, orchard, identity, reachesBob }
}

test("a project stays in its org while a removal is voted on, and after it is rejected", async () => {
  const { alice, id, orchard, identity, reachesBob } = await partnership()
  const removal = await alice.orgs.removeProject(id, orchard)
  expect(removal.revisions).toMatchObject([{ repo: id, adopted: false }])
  expect((await failureOf(alice.orgs.removeProject(id, orchard))).message).toContain("voted for that already")
  expect(await alice.orgs.get(id)).toMatchObject({ projects: [orchard], claims: [] })

  await identity.reject((await reachesBob(removal.id)).id)
  await eventually(async () =>
    expect((await alice.transactions.get(removal.transaction)).state.status).toBe("failed"),
  )
  expect(await alice.orgs.get(id)).toMatchObject({ projects: [orchard], claims: [] })
})

test("a member who asks for what is proposed already votes for it", async () => {
  const { alice, bob, id, orchard, reachesBob } = await partnership()
  const removal = await reachesBob((await alice.orgs.removeProject(id, orchard)).id)
  expect((await bob.orgs.removeProject(id, orchard)).revisions).toMatchObject([
    { id: removal.id, adopted: true },
  ])
  await eventually(async () => expect((await alice.orgs.get(id)).projects).toEqual([]))
  await alice.orgs.removeProject(id, orchard)
  expect((await alice.orgs.get(id)).claims).toEqual([])

  const admission = await reachesBob((await alice.orgs.changeMembers(id, { add: [stranger] })).id)
  expect(await bob.orgs.changeMembers(id, { add: [stranger] })).toMatchObject({
    id: admission.id,
    state: { status: "accepted" },
  })
})

test("a second org cannot take a project that the first lists, or is voting on", async () => {
  const { node, repo } = await project()
  const [first, second] = [
    await node.orgs.create({ name: "first" }),
    await node.orgs.create({ name: "second" }),
  ]
  const taken = { reason: "conflict", message: expect.stringContaining("Remove it from that one first") }
  await node.orgs.addProject(first.id, repo.id)
  expect(await failureOf(node.orgs.addProject(second.id, repo.id))).toMatchObject(taken)
  expect(await node.orgs.get(first.id)).toMatchObject({ projects: [repo.id] })
  expect(await node.orgs.get(second.id)).toMatchObject({ projects: [], claims: [] })

  await node.orgs.removeProject(first.id, repo.id)
  await node.orgs.changeMembers(first.id, { add: [stranger] })
  const proposal = await node.orgs.addProject(first.id, repo.id)
  expect(await failureOf(node.orgs.addProject(second.id, repo.id))).toMatchObject(taken)
  await (await node.repos.get(first.id)).identity.redact(proposal.id)
  await node.orgs.addProject(second.id, repo.id)
  expect((await node.orgs.get(second.id)).projects).toEqual([repo.id])
})

test("a project can leave an org that is not stored, and only then join another", async () => {
  const { node } = await project()
  const elsewhere = "rad:z3gqcJUoA1n9HaHKufZs5FCSGazv5"
  const { id } = await node.repos.init({ name: "stray", payload: { "sapwood.owner": { org: elsewhere } } })
  const org = await node.orgs.create({ name: "growers" })
  expect(await failureOf(node.orgs.addProject(org.id, id))).toMatchObject({ reason: "conflict" })
  await node.orgs.removeProject(elsewhere, id)
  await node.orgs.addProject(org.id, id)
  expect((await node.orgs.get(org.id)).projects).toEqual([id])
})

test("a call that cannot make all its writes makes none", async () => {
  const { node, repo } = await project()
  const { id } = await node.orgs.create({ name: "growers" })
  const made = await Promise.all(["a", "b", "c"].map((name) => node.orgs.createProject(id, { name })))
  expect((await node.orgs.get(id)).projects).toEqual(made.map((link) => link.project).sort())
  await failureOf(node.orgs.createProject(id, { name: "d", payload: { "sapwood.org": { projects: [] } } }))
  expect(await node.repos.list()).toHaveLength(5)

  await node.orgs.changeMembers(id, { add: [stranger] })
  await node.orgs.changeMembers(id, { remove: [stranger] })
  const cursor = await node.cursor()
  for (const call of [
    () => node.orgs.addProject(id, repo.id),
    () => node.orgs.removeProject(id, made[0].project),
    () => node.orgs.createProject(id, { name: "e" }),
  ])
    expect((await failureOf(call())).message).toContain("Remove a member")
  expect(await node.cursor()).toBe(cursor)
})

test("the write of an addition is the half that still needs votes", async () => {
  const { node, repo } = await project()
  const doc = Doc.withEdits((await repo.info()).doc, (raw) => void raw.delegates.push(stranger))
  await repo.identity.propose({ title: "Share", doc })
  const link = await node.orgs.addProject((await node.orgs.create({ name: "growers" })).id, repo.id)
  expect(await node.transactions.get(link.transaction)).toMatchObject({
    repo: repo.id,
    votes: { cast: 1, needed: 2 },
  })
})
