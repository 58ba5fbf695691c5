import { expect, test } from "vitest"
import { Doc } from "../../../src/index.ts"
import { heartwoodNode } from "../../support/heartwood.ts"
import { commitFiles, eventually, git, listeningNode, workingCopy } from "../../support/nodes.ts"
import { cloneWith, commentsIn, commentsSeenBy, fetchesEnded, shownBy } from "./support.ts"

/** Every signed-refs commit and every canonical ref, as Git reads them from a node's storage. */
const refsIn = (storage: string) => {
  const patterns = ["refs/heads", "refs/tags", "refs/rad/id", "refs/namespaces/*/refs/rad/sigrefs"]
  return git(storage, "for-each-ref", "--format=%(refname) %(objectname)", ...patterns).split("\n")
}

const byReviewer = (reviews) =>
  Object.fromEntries(reviews.map(({ author, verdict }) => [author.id ?? author, verdict]))

const reportedByOurs = async (repo, ids) => {
  const [identity, issue, patch] = [
    await repo.identity.get(),
    await repo.issues.get(ids.issue),
    await repo.patches.get(ids.patch),
  ]
  return {
    current: identity.current.id,
    revisions: Object.fromEntries(identity.revisions.map(({ id, state }) => [id, state.status])),
    issue: [issue.title, issue.labels, issue.state.status, await commentsIn(repo, ids.issue)],
    reviews: byReviewer(patch.revisions[0].reviews),
    patch: patch.state.status,
  }
}

const reportedByHeartwood = async (user, ids) => {
  const [identity, issue, patch] = await Promise.all(
    ["id", "issue", "patch"].map((type) => shownBy(user, ids.repo, type, ids[type])),
  )
  return {
    current: identity.current,
    revisions: Object.fromEntries(
      Object.entries(identity.revisions).map(([id, { state }]) => [
        id,
        typeof state === "string" ? state : Object.keys(state)[0],
      ]),
    ),
    issue: [issue.title, issue.labels, issue.state.status, await commentsSeenBy(user, ids.repo, ids.issue)],
    reviews: byReviewer(Object.values(patch.revisions[ids.patch].reviews)),
    patch: patch.state.status,
  }
}

// Alice, Hazel and Carol are the delegates. The split parts Alice, Hazel and Erin from Carol and Holly.
test("a mixed network of five is split, written to on both sides, restarted in part, and healed", async () => {
  const [alice, firstCarol, erin, hazel, holly] = await Promise.all([
    ...["alice", "carol", "erin"].map((alias) => listeningNode(alias)),
    ...["hazel", "holly"].map((alias) => heartwoodNode(alias)),
  ])
  const path = workingCopy()
  const atAlice = await alice.repos.init({ path, name: "orchard" })
  const rid = atAlice.id
  await hazel.connect(alice.addresses[0])
  const hazelCopy = await cloneWith(hazel, rid)
  for (const node of [erin, firstCarol]) await node.connect(hazel.address())
  const [atErin, atFirstCarol] = [await erin.repos.clone(rid), await firstCarol.repos.clone(rid)]
  await holly.connect(firstCarol.addresses[0])
  const hollyCopy = await cloneWith(holly, rid, "--seed", firstCarol.id)
  const [asHazel, asHolly] = [
    (...parameters) => hazel.rad(parameters, { cwd: hazelCopy }),
    (...parameters) => holly.rad(parameters, { cwd: hollyCopy }),
  ]

  const ourStorages = await Promise.all(
    [atAlice, atErin, atFirstCarol].map(async (repo) => (await repo.info()).path),
  )
  const storages = [...ourStorages, hazel.storageOf(rid), holly.storageOf(rid)]
  const agree = async (some = storages) => {
    await eventually(() => {
      const [first, ...others] = some.map(refsIn)
      for (const refs of others) expect(refs).toEqual(first)
    })
    await Promise.all([hazel, holly].map(fetchesEnded))
  }

  const { doc, head: base, revision: root } = await atAlice.info()
  await hazel.git(["push", "rad", "main"], { cwd: hazelCopy })
  await atFirstCarol.push({ refs: [{ name: "main", source: base }] })
  await agree()
  const shared = Doc.withEdits(doc, (raw) =>
    Object.assign(raw, { delegates: [alice.did, hazel.did, firstCarol.did], threshold: 2 }),
  )
  await atAlice.identity.propose({ title: "Share the work", doc: shared })
  const issue = await atAlice.issues.open({ title: "Leaks" })
  const agreedCommit = commitFiles(path, { "pear.txt": "pear\n" })
  const patch = await atErin.patches.open({ path, title: "Pear" })
  await agree()

  await firstCarol.disconnect(hazel.id)
  const describedAs = (description) =>
    Doc.withEdits(shared, (raw) => Object.assign(raw.payload["xyz.radicle.project"], { description }))
  const [winner, rival] = await Promise.all([
    atAlice.identity.propose({ title: "Pears", doc: describedAs("Pears") }),
    atFirstCarol.identity.propose({ title: "Figs", doc: describedAs("Figs") }),
  ])
  await Promise.all([
    atAlice.issues.edit(issue.id, { title: "Leaks at dawn" }),
    atAlice.issues.label(issue.id, { add: ["bug"] }),
    atAlice.patches.review(patch.id, { verdict: "accept" }),
    atAlice.push({ path, refs: [{ name: "main" }] }),
    atErin.issues.comment(issue.id, { body: "Erin" }),
    atFirstCarol.issues.edit(issue.id, { title: "Leaks at dusk" }),
    atFirstCarol.issues.label(issue.id, { add: ["roof"] }),
    atFirstCarol.patches.review(patch.id, { verdict: "reject" }),
  ])
  await asHolly("issue", "comment", issue.id, "--message", "Holly")
  await asHolly("patch", "review", patch.id, "--accept", "--no-message")
  await agree([storages[0], storages[1], storages[3]])
  await asHazel("id", "accept", winner.id, "--no-confirm")
  await asHazel("issue", "comment", issue.id, "--message", "Hazel")
  await hazel.git(["pull", "--ff-only", path, "main"], { cwd: hazelCopy })
  await hazel.git(["push", "rad", "main"], { cwd: hazelCopy })
  const carolPath = workingCopy()
  commitFiles(carolPath, { "fig.txt": "fig\n" })
  await atFirstCarol.push({ path: carolPath, refs: [{ name: "main" }] })
  expect(refsIn(storages[0])).not.toEqual(refsIn(storages[2]))

  // Killed in the middle of a fetch, Heartwood can keep a cache that lags behind its refs for good.
  await agree([storages[2], storages[4]])
  await Promise.all([firstCarol.close(), holly.stop()])
  await holly.start()
  const carol = await listeningNode("carol", {
    home: firstCarol.home,
    connect: [holly.address(), hazel.address()],
  })
  await agree()

  const atCarol = await carol.repos.get(rid)
  const ids = { repo: rid, id: root, issue: issue.id, patch: patch.id }
  const reports = await Promise.all([
    ...[atAlice, atErin, atCarol].map((repo) => reportedByOurs(repo, ids)),
    ...[hazel, holly].map((user) => reportedByHeartwood(user, ids)),
  ])
  for (const report of reports) expect(report).toEqual(reports[0])
  expect(reports[0]).toMatchObject({
    current: winner.id,
    revisions: { [winner.id]: "accepted", [rival.id]: "rejected" },
    reviews: { [alice.did]: "accept", [carol.did]: "reject", [holly.did]: "accept" },
    patch: "merged",
  })
  expect(reports[0].issue[3].toSorted()).toEqual(["Erin", "Hazel", "Holly"])
  expect(refsIn(storages[0])).toEqual(
    expect.arrayContaining([`refs/heads/main ${agreedCommit}`, `refs/rad/id ${winner.id}`]),
  )
  for (const node of [alice, carol, erin]) expect(await node.check()).toEqual([])
})
