import { expect, test } from "vitest"
import { Doc } from "../../src/index.ts"
import { eventually } from "../support/nodes.ts"
import { failureOf, project, stranger, team } from "../support/project.ts"

test("members change by a majority's vote, and a proposed member's rights are pending until then", async () => {
  const { nodes } = await team(3)
  const [alice, bob, carol] = nodes
  const { id } = await alice.orgs.create({ name: "growers" })
  await alice.orgs.changeMembers(id, { add: [bob.did] })
  const proposal = await alice.orgs.changeMembers(id, { add: [carol.did] })
  expect(proposal).toMatchObject({ title: "Add a member", state: { status: "active" }, votesNeeded: 2 })
  const [bobs] = [await bob.repos.clone(id), await carol.repos.clone(id)]
  expect(await carol.orgs.capabilities(id)).toMatchObject({
    allowed: [],
    pending: expect.arrayContaining(["members.change"]),
  })
  expect(await failureOf(carol.orgs.createProject(id, { name: "early" }))).toMatchObject({
    reason: "unauthorized",
  })
  expect(await carol.repos.list()).toHaveLength(2)

  await bobs.identity.accept(proposal.id)
  await eventually(async () =>
    expect((await carol.orgs.get(id)).members).toEqual(nodes.map(({ did }) => did)),
  )
  expect((await carol.users.get(carol.id)).orgs).toEqual([id])
})

test("a project is an org's only while both identities say so", async () => {
  const {
    nodes: [alice, bob],
    repos: [orchard],
  } = await team(2)
  const { id } = await bob.orgs.create({ name: "growers" })
  await bob.orgs.addProject(id, orchard.id)
  expect(await bob.orgs.get(id)).toMatchObject({
    projects: [],
    claims: [{ id: orchard.id, waitsFor: "project" }],
  })

  await alice.repos.clone(id)
  expect((await alice.orgs.addProject(id, orchard.id)).revisions).toMatchObject([
    { repo: orchard.id, adopted: true },
  ])
  await eventually(async () =>
    expect(await bob.orgs.get(id)).toMatchObject({ projects: [orchard.id], claims: [] }),
  )
  expect(await failureOf(bob.orgs.addProject(id, orchard.id))).toMatchObject({ reason: "conflict" })

  await bob.orgs.removeProject(id, orchard.id)
  expect(await bob.orgs.get(id)).toMatchObject({
    projects: [],
    claims: [{ id: orchard.id, waitsFor: "org" }],
  })
})

test("a public identity never comes to name a private one", async () => {
  const { node, repo } = await project()
  const open = await node.orgs.create({ name: "open" })
  const closed = await node.orgs.create({ name: "closed", visibility: "private" })
  const hidden = (await node.orgs.createProject(closed.id, { name: "hidden" })).project
  expect((await (await node.repos.get(hidden)).info()).doc.visibility.type).toBe("private")
  for (const call of [
    () => node.orgs.addProject(open.id, hidden),
    () => node.orgs.addProject(closed.id, repo.id),
    () => node.orgs.createProject(open.id, { name: "x", visibility: "private" }),
  ])
    expect(await failureOf(call())).toMatchObject({ _tag: "InvalidInput" })
})

test("a malformed payload makes no org and names no project", async () => {
  const { node, repo } = await project()
  const odd = await node.repos.init({
    name: "odd",
    payload: { "sapwood.org": { projects: [1, "x", [repo.id]] } },
  })
  const doc = Doc.withEdits((await repo.info()).doc, ({ payload }) =>
    Object.assign(payload, { "sapwood.org": "no", "sapwood.owner": null }),
  )
  await repo.identity.propose({ title: "Odd", doc })
  expect(await node.orgs.list()).toMatchObject([{ id: odd.id, projects: [], claims: [] }])
  expect(await failureOf(node.orgs.get(repo.id))).toMatchObject({ _tag: "NotFound" })
  expect(await failureOf(node.orgs.changeMembers(odd.id, { remove: [node.did] }))).toMatchObject({
    _tag: "InvalidInput",
  })
  expect(await node.users.list()).toEqual([
    { id: node.did, alias: "alice", projects: [repo.id], orgs: [odd.id] },
  ])
  expect(await node.users.get(stranger)).toEqual({ id: stranger, alias: null, projects: [], orgs: [] })
})
