/** A key signs on after its home was backed up. Whatever the restored node does, it must not sign beside that. */
import { join } from "node:path"
import { expect, test } from "vitest"
import { restoreHome } from "../../src/index.ts"
import { eventuallyTitled } from "../support/network.ts"
import { connect, git, listeningNode, offlineNode, temporaryFolder } from "../support/nodes.ts"

const refused = { _tag: "WriteRefused", reason: "forked", message: expect.stringMatching(/restore --finish/) }

/** After the backup Alice wrote twice. Bob holds both writes, and Carol only the first. Nobody is connected. */
const afterTheLoss = async () => {
  const [alice, bob, carol] = await Promise.all(["alice", "bob", "carol"].map((name) => listeningNode(name)))
  const repo = await alice.repos.init({ name: "orchard" })
  const [bobs, carols] = await Promise.all(
    [bob, carol].map((node) => node.repos.clone(repo.id, { seeds: alice.addresses })),
  )
  await (await repo.issues.open({ title: "Before" })).confirmed({ confirmations: 2 })
  const { path: from } = await alice.backup({ path: join(temporaryFolder(), "backup") })
  await (await repo.issues.open({ title: "First" })).confirmed({ confirmations: 2 })
  await carol.policies.block(alice.id)
  await (await repo.issues.open({ title: "Second" })).confirmed()
  await alice.close()
  await carol.policies.unblock(alice.id)

  const home = join(temporaryFolder(), "home")
  await restoreHome({ from, home })
  return { home, id: repo.id, bob, carol, bobs, carols }
}

const signedRefsIn = async (repo, node: string) =>
  git((await repo.info()).path, "rev-parse", `refs/namespaces/${node}/refs/rad/sigrefs`)

test("a restored node refuses every kind of write, across restarts, and says why", async () => {
  const { home, id } = await afterTheLoss()
  for (let opening = 0; opening < 2; opening++) {
    const alice = await offlineNode("alice", { home })
    const repo = await alice.repos.get(id)
    const [before, [issue]] = [await signedRefsIn(repo, alice.id), await repo.issues.list()]
    const { head } = await repo.info()
    for (const write of [
      () => repo.issues.open({ title: "Early" }),
      () => repo.issues.delete(issue.id),
      () => repo.push({ refs: [{ name: "other", source: head }] }),
      () => alice.repos.init({ name: "another" }),
      () => alice.orgs.create({ name: "growers" }),
    ])
      await expect(write()).rejects.toMatchObject(refused)
    await expect(alice.finishRestore()).rejects.toMatchObject({ _tag: "NetworkUnavailable" })
    expect([await signedRefsIn(repo, alice.id), (await alice.repos.list()).length]).toEqual([before, 1])
    expect([alice.notices, (await repo.capabilities()).allowed]).toEqual([[refused.message], []])
    expect((await alice.health()).findings).toContainEqual(expect.objectContaining({ reason: "restored" }))
    await alice.close()
  }
})

test("a peer that lags cannot finish a restore, and the next write builds on the latest that any peer holds", async () => {
  const { home, id, bob, carol, bobs, carols } = await afterTheLoss()
  const alice = await listeningNode("alice", { home })
  const [repo, latest] = [await alice.repos.get(id), await signedRefsIn(bobs, alice.id)]

  await connect(alice, carol)
  await expect(alice.finishRestore()).rejects.toThrow(`${bob.id} held our refs of ${id}`)
  await expect(repo.catchUp()).rejects.toMatchObject(refused)

  // Carol's older refs are the last to be seen, and Bob is not there to be asked again.
  await repo.fetch({ seeds: bob.addresses })
  await bob.policies.block(alice.id)
  await repo.fetch({ seeds: [carol.id] })
  expect(await alice.finishRestore({ force: true })).toEqual({
    caughtUp: [{ repo: id, kept: [] }],
    unchecked: [{ repo: id, silent: [bob.id] }],
  })
  await bob.policies.unblock(alice.id)
  await connect(alice, bob)

  await repo.issues.open({ title: "After" })
  git((await repo.info()).path, "merge-base", "--is-ancestor", latest, await signedRefsIn(repo, alice.id))
  for (const copy of [repo, bobs, carols])
    await eventuallyTitled(copy, ["After", "Before", "First", "Second"])
})

test("once every holder has answered, the restore is finished for good", async () => {
  const { home, id, bob, carol, bobs } = await afterTheLoss()
  const alice = await listeningNode("alice", { home })
  await Promise.all([connect(alice, bob), connect(alice, carol)])
  expect(await alice.finishRestore()).toEqual({ caughtUp: [{ repo: id, kept: [] }], unchecked: [] })
  await alice.close()

  const again = await listeningNode("alice", { home, connect: bob.addresses })
  await (await again.repos.get(id)).issues.open({ title: "After" })
  await eventuallyTitled(bobs, ["After", "Before", "First", "Second"])
  expect([again.notices, await again.check(), await bob.check()]).toEqual([[], [], []])
})

test("a first write to another's repository, made after the backup, is found too", async () => {
  const [seed, bob] = [await listeningNode("seed"), await listeningNode("bob")]
  const bobs = await bob.repos.init({ name: "orchard" })
  const copy = await seed.repos.clone(bobs.id, { seeds: bob.addresses })
  const { path: home } = await seed.backup({ path: join(temporaryFolder(), "backup") })
  await (await copy.issues.open({ title: "First" })).confirmed()
  await seed.close()

  const restored = await listeningNode("seed", { home })
  expect((await restored.finishRestore()).caughtUp).toEqual([{ repo: bobs.id, kept: [] }])
  await (await restored.repos.get(bobs.id)).issues.open({ title: "After" })
  await eventuallyTitled(bobs, ["After", "First"])
})

test("a repository that nobody gives needs force, since it may have been published after the backup", async () => {
  const node = await offlineNode("alice")
  const { id } = await node.repos.init({ name: "orchard" })
  const { path: home } = await node.backup({ path: join(temporaryFolder(), "backup") })
  const restored = await listeningNode("alice", { home })
  await expect(restored.finishRestore()).rejects.toThrow(`no node gave ${id}`)
  expect((await restored.finishRestore({ force: true })).unchecked).toEqual([{ repo: id, silent: [] }])
  await (await restored.repos.get(id)).issues.open({ title: "After" })
})
