import { expect, test } from "vitest"
import { Doc } from "../../src/index.ts"
import { commitFiles, git, offlineNode, workingCopy } from "../support/nodes.ts"
import { failureOf, project, team } from "../support/project.ts"

const withProject = (doc, fields) =>
  Doc.withEdits(doc, ({ payload }) => Object.assign(payload["xyz.radicle.project"], fields))

const idsOf = ({ transactions }) => transactions.map(({ id }) => id).reverse()
const madeBy = (...writes) => writes.map(({ transaction }) => transaction)

test("an identity revision lists its own transactions, so a failed proposal marks no other", async () => {
  const { repos, agree } = await team(2, { delegates: 2 })
  const { identity } = repos[0]
  const { doc, current, root } = await identity.get()
  const proposal = await identity.propose({ title: "Rename", doc: withProject(doc, { name: "grove" }) })
  const edit = await identity.edit(proposal.id, { title: "Call it grove" })
  await agree()
  const vote = await repos[1].identity.reject(proposal.id)
  await agree()
  const statuses = async (id) =>
    (await identity.capabilities(id)).transactions.map(({ state }) => state.status)
  expect(idsOf(await identity.capabilities(proposal.id))).toEqual(madeBy(proposal, edit))
  expect(await statuses(proposal.id)).toContain("failed")
  for (const { id } of [current, root])
    expect(await statuses(id)).toEqual([expect.stringMatching(/confirmed/)])
  expect(await statuses(undefined)).toHaveLength(4)
  expect(idsOf(await repos[1].identity.capabilities(proposal.id))).toEqual(madeBy(vote))
})

test("a patch revision lists its own transactions, however many the others have", async () => {
  const { repo, path } = await project()
  const { patches } = repo
  commitFiles(path, { pear: "1" })
  const patch = await patches.open({ path, title: "Plant" })
  const review = await patches.review(patch.id, { verdict: "reject" })
  const remark = await patches.comment(patch.id, { review: review.id, body: "Small" })
  commitFiles(path, { pear: "2" })
  const { id: revision } = await patches.update(patch.id, { path })
  const later = await Promise.all(
    Array.from({ length: 21 }, (_, number) => patches.comment(patch.id, { revision, body: `${number}` })),
  )
  const label = await patches.label(patch.id, { add: ["fruit"] })
  expect(idsOf(await patches.capabilities(patch.id, patch.id))).toEqual(madeBy(patch, review, remark))
  expect(idsOf(await patches.capabilities(patch.id, revision))).toEqual(madeBy(...later.slice(1)))
  expect(idsOf(await patches.capabilities(patch.id))).toEqual(madeBy(...later.slice(2), label))
})

test("a location names a stored commit and a range that runs forward", async () => {
  const { repo, path } = await project()
  const commit = commitFiles(path, { pear: "1\n" })
  const { id } = await repo.patches.open({ path, title: "Plant" })
  const lines = (start, end) => ({ type: "lines", range: { start, end } })
  for (const [fields, _tag] of [
    [{ commit: "1".repeat(40) }, "NotFound"],
    [{ commit: git(path, "rev-parse", "HEAD:pear") }, "NotFound"],
    [{ new: lines(3, 1) }, "InvalidInput"],
    [{ old: { ...lines(2, 1), type: "chars", line: 1 } }, "InvalidInput"],
    [{ new: lines(1, 2n ** 60n) }, "InvalidInput"],
  ]) {
    const location = { commit, path: "pear", old: null, new: lines(1, 2), ...fields }
    const actions = [{ type: "revision.comment", revision: id, body: "Here", location }]
    for (const write of [
      () => repo.patches.comment(id, { body: "Here", location }),
      () => repo.patches.react(id, { emoji: "👍", location }),
      () => repo.cobs.write("xyz.radicle.patch", { object: id, actions }),
    ])
      expect(await failureOf(write())).toMatchObject({ _tag })
  }
})

test("a time that is no date is refused, and nothing is written", async () => {
  let seconds
  const { repo } = await project({ commitSeconds: () => seconds })
  for (seconds of [NaN, Infinity, -Infinity, 1e13, 1e21])
    expect((await failureOf(repo.issues.open({ title: "Undated" }))).message).toContain(`dated ${seconds}`)
  seconds = 1.9
  expect((await repo.issues.open({ title: "Dated" })).createdAt).toBe(1000)
  expect(await repo.issues.list()).toHaveLength(1)
})

test("a default branch is taken by its full name", async () => {
  const [node, path] = [await offlineNode("alice"), workingCopy()]
  const repo = await node.repos.init({ path, name: "orchard", defaultBranch: "refs/heads/main" })
  const { doc, head, project: first } = await repo.info()
  expect([first.defaultBranch, head]).toEqual(["main", git(path, "rev-parse", "HEAD")])
  await repo.push({ refs: [{ name: "refs/heads/next", source: head }] })
  await repo.identity.propose({ title: "Move", doc: withProject(doc, { defaultBranch: "refs/heads/next" }) })
  expect(await repo.info()).toMatchObject({ head, project: { defaultBranch: "next" } })
})

test("a symbolic ref that Git could not hold beside a canonical one is refused, or keeps that one out", async () => {
  const { node, repo } = await project()
  const { doc, head } = await repo.info()
  const rule = { allow: "delegates", threshold: 1 }
  const propose = (pattern, ...names) => {
    const symbolic = Object.fromEntries(names.map((name) => [name, "refs/heads/main"]))
    const crefs = { rules: { [pattern]: rule }, symbolic }
    const edited = Doc.withEdits(doc, ({ payload }) => (payload["xyz.radicle.crefs"] = crefs))
    return repo.identity.propose({ title: "Link", doc: edited })
  }
  for (const names of [["refs/heads/main/a"], ["refs/x/y"], ["refs/a/b", "refs/a/b/c"]])
    expect((await failureOf(propose("refs/x/y/*", ...names))).message).toContain("Git cannot hold")
  await propose("refs/x/*/z", "refs/x/y")
  await repo.push({ refs: [{ name: "refs/x/y/z", source: head }] })
  expect(await node.check()).toEqual([])
  expect(await repo.canonicalRefs()).toMatchObject([{ name: "refs/heads/main" }])
})

test("a write that a clone would read otherwise is refused", async () => {
  const { repo } = await project()
  const [type, { id: issue }] = ["org.example.note", await repo.issues.open({ title: "Leak" })]
  const { id: object } = await repo.cobs.write(type, { actions: [{}] })
  const files = (...names) => names.map((name) => ({ name, content: Buffer.from(name) }))
  const retitle = { object: issue, actions: [{ type: "edit", title: "Drip" }] }
  for (const [name, operation] of [
    ["xyz.radicle.issue", { ...retitle, message: "Edit\n--- a" }],
    [type, { object, actions: [{}], message: "x".repeat(2 ** 20) }],
    [type, { object, actions: [{ parents: [object] }] }],
    [type, { actions: [{}], embeds: files("\ud800", "\ud801") }],
    [type, { actions: [{}], embeds: files("e\u0301", "\u00e9") }],
    [type, { actions: [{}], embeds: files("gi7e~100") }],
  ])
    expect(await failureOf(repo.cobs.write(name, operation))).toMatchObject({ _tag: "InvalidInput" })
  const refs = [{ name: "a\ud800", source: (await repo.info()).head }]
  expect(await failureOf(repo.push({ refs }))).toMatchObject({ reason: "invalid" })
})
