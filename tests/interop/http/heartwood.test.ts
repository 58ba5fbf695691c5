import { expect, test } from "vitest"
import { served } from "../../http/client.ts"
import { heartwoodNode } from "../../support/heartwood.ts"
import { eventually, listeningNode } from "../../support/nodes.ts"

test("Heartwood replicates an org unchanged, confirms its transactions, and votes in it as a member", async () => {
  const [alice, bob, carol] = [
    await listeningNode("alice"),
    await heartwoodNode("bob"),
    await listeningNode("carol"),
  ]
  const { user } = await served(alice)
  const { id } = await user.ok("POST", "orgs", { name: "growers" })
  const { project } = await user.ok("POST", `orgs/${id}/projects`, { name: "nursery" })
  const joined = await user.ok("PATCH", `orgs/${id}/members`, { add: [bob.did] })
  expect(joined.transaction.state).toEqual({ status: "unconfirmed" })

  await bob.connect(alice.addresses[0])
  for (const repo of [id, project]) await bob.rad(["seed", repo, "--scope", "all", "--from", alice.id])
  const settled = (write: { transaction: { id: string } }) =>
    user.send("GET", `transactions/${write.transaction.id}/confirmation?timeoutMs=90000`)
  expect((await settled(joined)).json).toMatchObject({
    state: { status: "confirmed" },
    holders: [{ node: bob.id }],
  })
  expect(JSON.parse(await bob.rad(["inspect", id, "--identity"]))).toMatchObject({
    delegates: [alice.did, bob.did],
    payload: { "sapwood.org": { projects: [project] } },
  })

  const vote = async (verdict: string) => {
    const proposal = await user.ok("PATCH", `orgs/${id}/members`, { add: [carol.did] })
    await settled(proposal)
    await bob.rad(["id", verdict, proposal.id, "--repo", id, "--no-confirm"])
    await bob.rad(["sync", id, "--announce"])
    return proposal
  }
  const refused = await vote("reject")
  await eventually(async () =>
    expect((await settled(refused)).json).toMatchObject({
      code: 409,
      error: expect.stringContaining("The delegates rejected the revision."),
    }),
  )
  await vote("accept")
  await eventually(async () =>
    expect((await user.get(`orgs/${id}`)).members).toEqual([alice.did, bob.did, carol.did]),
  )

  // Carol gets all of it from Heartwood alone.
  await alice.close()
  await carol.connect(bob.address())
  for (const repo of [id, project]) await carol.repos.clone(repo)
  expect(await carol.orgs.get(id)).toMatchObject({
    members: [alice.did, bob.did, carol.did],
    projects: [project],
  })
})
