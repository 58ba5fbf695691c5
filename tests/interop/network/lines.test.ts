/** Three nodes in a line. The ends never meet, and nobody syncs by hand. */
import { expect, test } from "vitest"
import { heartwoodNode } from "../../support/heartwood.ts"
import { arrival, bridgeNode, eventuallyTitled, peerIds } from "../../support/network.ts"
import { commitFiles, eventually, listeningNode, workingCopy } from "../../support/nodes.ts"
import { cloneWith, commentsIn, commentsSeenBy, headIn, openIssue, sessionsOf } from "./support.ts"

const seed = { seedingPolicy: "all", relay: true } as const
const heartwoodSeed = { node: { relay: "always", seedingPolicy: { default: "allow", scope: "all" } } }

const cloneWhenRouted = async (node, id) => {
  await eventually(async () => expect(await node.routes({ repo: id })).not.toEqual([]))
  return eventually(() => node.repos.clone(id))
}

test("Heartwood, ours, Heartwood", async () => {
  const [west, middle, east] = await Promise.all([
    heartwoodNode("west"),
    listeningNode("middle", seed),
    heartwoodNode("east"),
  ])
  for (const end of [west, east]) await end.connect(middle.addresses[0])
  const path = workingCopy()
  const id = await west.init(path, "orchard", "--scope", "all")
  await eventually(async () =>
    expect(
      (await east.control("seedsFor", { rid: id, namespaces: [] })).map(({ nid }) => nid).sort(),
    ).toEqual([west.id, middle.id].sort()),
  )
  const cwd = await cloneWith(east, id)

  const issue = await openIssue(east, cwd, "Leaks")
  await eventually(() => commentsSeenBy(west, id, issue))
  await west.rad(["issue", "comment", issue, "--message", "Mended"], { cwd: path })
  const head = commitFiles(path, { "mend.txt": "mend\n" })
  await west.git(["push", "rad", "main"], { cwd: path })
  await eventually(async () =>
    expect([await commentsSeenBy(east, id, issue), headIn(east.storageOf(id))]).toEqual([["Mended"], head]),
  )
  for (const end of [west, east]) expect(await sessionsOf(end)).toMatchObject([{ nid: middle.id }])
  expect(await middle.check()).toEqual([])
})

test("ours, Heartwood, ours", async () => {
  const [west, middle, east] = await Promise.all([
    listeningNode("west"),
    heartwoodNode("middle", heartwoodSeed),
    listeningNode("east"),
  ])
  for (const end of [west, east]) await end.connect(middle.address())
  const path = workingCopy()
  const repo = await west.repos.init({ path, name: "orchard" })
  const copy = await cloneWhenRouted(east, repo.id)

  const { id } = await copy.issues.open({ title: "Leaks" })
  await eventuallyTitled(repo, ["Leaks"])
  await repo.issues.comment(id, { body: "Mended" })
  const head = commitFiles(path, { "mend.txt": "mend\n" })
  await repo.push({ path, refs: [{ name: "main" }] })
  await eventually(async () =>
    expect([await commentsIn(copy, id), (await copy.info()).head]).toEqual([["Mended"], head]),
  )
  for (const end of [west, east]) expect([await peerIds(end), await end.check()]).toEqual([[middle.id], []])
  expect(await east.aliasOf(west.id)).toBe("west")
})

test("Heartwood over tcp, ours, and ours over libp2p", async () => {
  const [west, middle, east] = await Promise.all([
    heartwoodNode("west"),
    bridgeNode("middle", seed),
    bridgeNode("east"),
  ])
  await west.connect(middle.addresses[0])
  await east.connect(middle.addresses[1])
  const cwd = workingCopy()
  const id = await west.init(cwd, "orchard", "--scope", "all")
  const copy = await cloneWhenRouted(east, id)

  const issue = await copy.issues.open({ title: "Leaks" })
  await eventually(() => commentsSeenBy(west, id, issue.id))
  await west.rad(["issue", "comment", issue.id, "--message", "Mended"], { cwd })
  const head = commitFiles(cwd, { "mend.txt": "mend\n" })
  await west.git(["push", "rad", "main"], { cwd })
  await eventually(async () =>
    expect([await commentsIn(copy, issue.id), (await copy.info()).head]).toEqual([["Mended"], head]),
  )

  const eastern = await east.repos.init({ path: workingCopy(), name: "meadow" })
  await arrival(middle, eastern.id)
  await openIssue(west, await eventually(() => cloneWith(west, eastern.id)), "From the west")
  await eventuallyTitled(eastern, ["From the west"])
  expect(await middle.peers()).toMatchObject([
    { id: west.id, transport: "tcp", secure: false },
    { id: east.id, transport: "libp2p", secure: true },
  ])
})
