import { expect, test } from "vitest"
import { limits } from "../../src/core/limits.ts"
import { Doc } from "../../src/index.ts"
import { failureOf, project, stranger, team } from "../support/project.ts"
import { advance, commit, lineOf, propose } from "../support/review.ts"
import { served } from "./client.ts"

test("a review and its comments are one write, stored whole or not at all", async () => {
  const { node, repo } = await project()
  const { id, latest } = await propose(repo, { a: "1\n2\n" })
  const at = (line) => ({ body: `On ${line}`, location: lineOf(latest.head, "a", line) })
  const before = await repo.refs()
  for (const comments of [[], [at(1), { body: "" }], Array(limits.reviewCommentsMax + 1).fill(at(1))])
    await failureOf(repo.patches.review(id, { comments }))
  expect(await repo.refs()).toEqual(before)

  const review = await repo.patches.review(id, { comments: [at(1), at(2)] })
  expect((await node.transactions.get(review.transaction)).messages).toHaveLength(3)
  await repo.patches.editReview(id, review.id, { comments: [{ body: "And this" }] })
  await repo.patches.editReview(id, review.id, { verdict: "reject", comments: [at(1)] })
  const [stored] = (await repo.patches.get(id)).revisions[0].reviews
  expect(stored).toMatchObject({
    id: review.id,
    verdict: "reject",
    comments: [at(1), at(2), { body: "And this" }, at(1)],
  })
  await repo.patches.resolve(id, stored.comments[1].id)
  const loose = await repo.patches.comment(id, at(1))
  expect((await failureOf(repo.patches.resolve(id, loose.id))).message).toContain("is in no review")
})

test("a patch tells where redacted comments stood if they were answered, and not what they said", async () => {
  const { node, repo } = await project()
  const { id, latest } = await propose(repo, { a: "1\n" })
  const location = lineOf(latest.head, "a", 1)
  const first = await repo.patches.comment(id, { body: "Secret", location })
  const second = await repo.patches.comment(id, { body: "Secret", replyTo: first.id })
  await repo.patches.comment(id, { body: "Stays", replyTo: second.id })
  const unanswered = await repo.patches.comment(id, { body: "Secret", location })
  for (const gone of [first, second, unanswered]) await repo.patches.redactComment(id, gone.id)
  const patch = await (await served(node)).visitor.get(`projects/${repo.id}/patches/${id}`)
  expect(patch.redacted).toMatchObject([
    { id: first.id, replyTo: null, location },
    { id: second.id, replyTo: first.id, location: null },
  ])
  expect(JSON.stringify(patch)).not.toContain("Secret")
})

test.each(["fast-forward", "merge", "squash"] as const)(
  "the second delegate is shown the first one's %s, and agrees by giving its commit",
  async (strategy) => {
    const { nodes, repos, agree } = await team(3, { delegates: 3, threshold: 2 })
    const [alice, bob, carol] = repos
    const { id } = await propose(carol, { a: "a\n" })
    await agree()
    expect(await alice.patches.previewMerge(id)).toMatchObject({ mergesNeeded: 2, begun: null })
    await alice.patches.merge(id, { strategy })
    const made = await alice.code.resolve(`${nodes[0].id}/main`)
    await advance(alice, { later: "" }, made)
    await agree()
    expect(await bob.patches.previewMerge(id)).toMatchObject({
      mergesNeeded: 1,
      begun: { author: nodes[0].did, commit: made },
      extraCommits: [],
    })
    await bob.patches.merge(id, { commit: made })
    expect(await bob.patches.get(id)).toMatchObject({ state: { status: "merged" } })
    expect((await bob.info()).head).toBe(made)
    await agree()
    await carol.push({ refs: [{ name: "main", source: await carol.code.resolve(`${nodes[0].id}/main`) }] })
    const { mergesNeeded, begun } = await carol.patches.previewMerge(id)
    expect(mergesNeeded).toBe(0)
    expect(await carol.code.isAncestor(begun?.commit ?? "", made)).toBe(true)
  },
)

test("a preview names the commits that a base hides, and a merge is refused once the patch is aimed elsewhere", async () => {
  const { repo } = await project()
  const base = await commit(repo, { hidden: "!" })
  const { id } = await repo.patches.open({ base, head: await commit(repo, { a: "" }, base), title: "Small" })
  expect(await repo.patches.previewMerge(id)).toMatchObject({
    branch: "refs/heads/main",
    extraCommits: [base],
  })
  await repo.patches.edit(id, { target: "stable" })
  expect(await failureOf(repo.patches.merge(id, { branch: "main" }))).toMatchObject({
    reason: "conflict",
    message: expect.stringContaining("now for refs/heads/stable"),
  })
})

test("a visitor reads how a merge would go, what a rebased revision changed, and where the voters stand", async () => {
  const { nodes, repos, agree } = await team(2, { delegates: 2 })
  const [alice, bob] = repos
  const root = await alice.code.resolve("main")
  const { id } = await propose(bob, { a: "plum\n", b: "ours\n" })
  const moved = await advance(alice, { b: "theirs\n", c: "" })
  await agree()
  const { visitor, unused } = await served(nodes[0])
  const patch = `projects/${alice.id}/patches/${id}`
  const outlook = await visitor.get(`${patch}/merge`)
  expect(outlook).toMatchObject({ isClean: false, conflicts: [{ path: "b" }], standing: { target: moved } })
  const places = ({ votes }) => nodes.map((node) => votes.find((vote) => vote.node === node.id))
  expect(places(outlook.standing)).toMatchObject([
    { place: "at", isFurthest: true },
    { place: "behind", isFurthest: false },
  ])

  await bob.patches.update(id, { head: await commit(bob, { a: Uint8Array.of(0xe9, 10) }) })
  await advance(bob, { d: "" }, root)
  await agree()
  expect(await visitor.get(`${patch}/compare`)).toMatchObject({ from: id, isRebased: true })
  const { files } = (await visitor.get(`${patch}/compare?from=${id}`)).diff
  expect(files.map(({ path }) => path)).not.toContain("c")
  expect(files[0].diff.hunks[0].lines[1]).toMatchObject({ line: null, latin1: "é\n" })
  const [main] = await visitor.get(`projects/${alice.id}/canonical-refs?prefix=refs/heads/`)
  expect(main).toMatchObject({ id: "refs/heads/main", lost: "diverging-commits" })
  expect(places(main)[1]).toMatchObject({ place: "parted", isFurthest: true })
  expect(unused((tag) => tag === "review")).toEqual([])
})

test("a preview of a document tells what adopting it then does", async () => {
  const { nodes, repos, agree } = await team(3, { delegates: 2 })
  const [alice, bob, carol] = repos
  const { doc, head: root } = await alice.info()
  const ahead = await advance(alice, { a: "" })
  await advance(carol, { c: "" }, root ?? "")
  await agree()
  const under = (fields) => ({ doc: Doc.withEdits(doc, (raw) => void Object.assign(raw, fields)) })
  const effects = async (fields) =>
    (await bob.identity.previewAdoption(under(fields))).map(({ effect }) => effect)
  expect(await effects({})).toEqual([])
  expect(await effects({ delegates: [nodes[1].did] })).toEqual(["moves-back"])
  expect(await effects({ delegates: nodes.map(({ did }) => did) })).toEqual(["diverges"])
  expect(await effects({ delegates: [...doc.delegates, stranger], threshold: 3 })).toEqual(["loses-quorum"])

  const { id: revision } = await alice.identity.propose({ title: "Two", ...under({ threshold: 2 }) })
  await agree()
  expect(await bob.identity.previewAdoption({ revision })).toMatchObject([
    { name: "refs/heads/main", effect: "moves-back", from: ahead, to: root },
  ])
  await bob.identity.accept(revision)
  expect((await bob.info()).head).toBe(root)
})

test("a member whose branch has diverged joins an org only by force", async () => {
  const { nodes } = await team(2)
  const { id } = await nodes[0].orgs.create({ name: "growers" })
  const [ours, theirs] = [await nodes[0].repos.get(id), await nodes[1].repos.clone(id)]
  const source = await commit(theirs, { b: "" })
  await advance(ours, { a: "" })
  await (await theirs.push({ refs: [{ name: "main", source }] })).confirmed()
  const { user } = await served(nodes[0])
  const change = { add: [nodes[1].did] }
  expect(await user.ok("POST", `orgs/${id}/members/preview`, change)).toMatchObject([{ effect: "diverges" }])
  expect((await user.send("PATCH", `orgs/${id}/members`, change)).status).toBe(409)
  await user.ok("PATCH", `orgs/${id}/members`, { ...change, force: true })
  expect((await nodes[0].orgs.get(id)).members).toHaveLength(2)
})

test("an issue can be read through a node that is too old to say what may be done to its comments", async () => {
  const { node, repo } = await project()
  const { id } = await repo.issues.open({ title: "Leaks" })
  const older = { ...repo, issues: { ...repo.issues, commentCapabilities: undefined } }
  const { user } = await served({ ...node, repos: { ...node.repos, get: async () => older as never } })
  expect((await user.get(`projects/${repo.id}/issues/${id}`)).commentCapabilities).toEqual({})
})
