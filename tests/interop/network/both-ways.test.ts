import { expect, test } from "vitest"
import { heartwoodNode } from "../../support/heartwood.ts"
import { bridgeNode, eventuallyTitled } from "../../support/network.ts"
import { commitFiles, eventually, listeningNode, workingCopy } from "../../support/nodes.ts"
import { failureOf } from "../../support/project.ts"
import {
  cloneWith,
  commentsIn,
  commentsSeenBy,
  headIn,
  idIn,
  openIssue,
  sessionsOf,
  shownBy,
} from "./support.ts"

const exchangeWork = async (theirs, cwd, ours, repo, path) => {
  const issue = await openIssue(theirs, cwd, "Leaks")
  await eventuallyTitled(repo, ["Leaks"])
  await (await repo.issues.comment(issue, { body: "From Sapwood" })).confirmed()
  await theirs.rad(["issue", "comment", issue, "--message", "From Heartwood"], { cwd })
  expect(await commentsSeenBy(theirs, repo.id, issue)).toEqual(["From Sapwood", "From Heartwood"])
  await eventually(async () =>
    expect(await commentsIn(repo, issue)).toEqual(["From Sapwood", "From Heartwood"]),
  )

  const ourCommit = commitFiles(path, { "pear.txt": "pear\n" })
  const ourPatch = await repo.patches.open({ path, title: "Pear" })
  await ourPatch.confirmed()
  expect(await shownBy(theirs, repo.id, "patch", ourPatch.id)).toMatchObject({
    title: "Pear",
    revisions: { [ourPatch.id]: { oid: ourCommit } },
  })

  const theirCommit = commitFiles(cwd, { "fig.txt": "fig\n" }, "Fig")
  const pushed = await theirs.run("git", ["push", "-o", "patch.message=Fig", "rad", "HEAD:refs/patches"], {
    cwd,
  })
  const theirPatch = await eventually(() => repo.patches.get(idIn(pushed.stderr)))
  expect(theirPatch).toMatchObject({ title: "Fig", author: theirs.did, latest: { head: theirCommit } })

  await theirs.git(["push", "rad", "HEAD:refs/heads/fig"], { cwd })
  await eventually(async () =>
    expect(await repo.refs({ node: theirs.id })).toMatchObject({ "refs/heads/fig": theirCommit }),
  )
  await (await repo.push({ path, refs: [{ name: "pear", source: ourCommit }] })).confirmed()
  expect(
    await theirs.git(["ls-remote", `${repo.id.replace(":", "://")}/${ours.id}`, "refs/heads/pear"], { cwd }),
  ).toContain(ourCommit)

  await theirs.rad(["issue", "comment", issue, "--message", "Not announced", "--no-announce"], { cwd })
  expect(await theirs.rad(["sync", "--timeout", "60s"], { cwd })).toMatch(
    /Synced with 1 seed|in sync with 1 seed/,
  )
  expect(await commentsIn(repo, issue)).toContain("Not announced")
  expect(await theirs.control("seedsFor", { rid: repo.id, namespaces: [theirs.id] })).toContainEqual(
    expect.objectContaining({ nid: ours.id, sync: expect.objectContaining({ status: "synced" }) }),
  )
  expect(await theirs.rad(["sync", "status"], { cwd })).toMatch(new RegExp(`${ours.alias} .*✓`))
  expect(await repo.seeds()).toMatchObject([{ id: theirs.id, alias: theirs.alias, status: "synced" }])
  expect(await ours.check()).toEqual([])
  return { ourCommit, theirCommit }
}

test("we dial Heartwood, clone its repository, and trade comments, patches and commits", async () => {
  const [theirs, ours, cwd] = [await heartwoodNode("hazel"), await listeningNode("sam"), workingCopy()]
  const id = await theirs.init(cwd, "orchard", "--scope", "all")
  await ours.connect(theirs.address())
  const repo = await ours.repos.clone(id)
  const { theirCommit } = await exchangeWork(theirs, cwd, ours, repo, workingCopy())
  await theirs.git(["push", "rad", "HEAD:refs/heads/main"], { cwd })
  await eventually(async () => expect((await repo.info()).head).toBe(theirCommit))
})

test("Heartwood dials us, clones our repository, and trades comments, patches and commits", async () => {
  const [theirs, ours, path] = [await heartwoodNode("hazel"), await listeningNode("sam"), workingCopy()]
  const repo = await ours.repos.init({ path, name: "orchard" })
  await theirs.connect(ours.addresses[0])
  const { ourCommit } = await exchangeWork(theirs, await cloneWith(theirs, repo.id), ours, repo, path)
  await (await repo.push({ path, refs: [{ name: "main" }] })).confirmed()
  await eventually(() => expect(headIn(theirs.storageOf(repo.id))).toBe(ourCommit))
})

test("after a time apart both catch up on connecting, though neither announced anything", async () => {
  const [theirs, ours, cwd] = [await heartwoodNode("hazel"), await listeningNode("sam"), workingCopy()]
  const id = await theirs.init(cwd, "orchard", "--scope", "all")
  await ours.connect(theirs.address())
  const before = await ours.repos.clone(id)
  await theirs.stop()
  await theirs.rad(["issue", "open", "--title", "Theirs", "--description", "x", "--no-announce"], { cwd })
  const written = await before.issues.open({ title: "Ours" })
  await ours.close()

  const back = await listeningNode("sam", { home: ours.home, connect: [theirs.address()] })
  await theirs.start()
  await eventuallyTitled(await back.repos.get(id), ["Ours", "Theirs"])
  await back.transactions.confirmed(written.transaction)
  expect(await shownBy(theirs, id, "issue", written.id)).toMatchObject({ title: "Ours" })
})

test("Heartwood takes us back at once after a disconnect, and one connection survives dials from both sides", async () => {
  const [theirs, ours] = [await heartwoodNode("hazel"), await listeningNode("sam")]
  for (let round = 0; round < 5; round++) {
    await Promise.allSettled([
      ours.connect(theirs.address()),
      round % 2 === 1 && theirs.connect(ours.addresses[0]),
    ])
    await eventually(async () =>
      expect([(await ours.peers()).length, (await sessionsOf(theirs)).length]).toEqual([1, 1]),
    )
    await ours.disconnect(theirs.id)
    await eventually(async () => expect(await sessionsOf(theirs)).toEqual([]))
  }
})

test("an allowed Heartwood node clones a private repository only with the opt-in", async () => {
  const [theirs, wary] = [await heartwoodNode("hazel"), await bridgeNode("sam")]
  const { id } = await wary.repos.init({
    path: workingCopy(),
    name: "vault",
    visibility: "private",
    allow: [theirs.did],
  })
  await theirs.connect(wary.addresses[0])
  expect(await failureOf(cloneWith(theirs, id, "--seed", wary.id))).toBeInstanceOf(Error)
  expect(await theirs.rad(["ls", "--all"])).not.toContain("vault")
  await wary.close()
  await eventually(async () => expect(await sessionsOf(theirs)).toEqual([]))

  const trusting = await bridgeNode("sam", { home: wary.home, trustInsecurePeers: true })
  await trusting.connect(theirs.address())
  const cwd = await cloneWith(theirs, id, "--seed", trusting.id)
  const repo = await trusting.repos.get(id)
  const issue = await openIssue(theirs, cwd, "Between us")
  await eventuallyTitled(repo, ["Between us"])
  await (await repo.issues.comment(issue, { body: "Agreed" })).confirmed()
  expect(await commentsSeenBy(theirs, id, issue)).toEqual(["Agreed"])
})
