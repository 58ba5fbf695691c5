import { expect, test } from "vitest"
import { commitFiles, git } from "../support/nodes.ts"
import { failureOf, project } from "../support/project.ts"

const withPatch = async () => {
  const made = await project()
  const base = git(made.path, "rev-parse", "HEAD")
  git(made.path, "checkout", "--quiet", "-b", "feature")
  const head = commitFiles(made.path, { "pear.txt": "pear\n" })
  return {
    ...made,
    base,
    head,
    patch: await made.repo.patches.open({ path: made.path, title: "Plant a pear" }),
  }
}

test("a patch is opened, revised, reviewed and merged from a local repository", async () => {
  const { node, repo, path, base, head, patch } = await withPatch()
  const { id } = patch
  expect(patch).toMatchObject({ state: { status: "open" }, latest: { base, head } })
  const review = await repo.patches.review(id, { verdict: "reject", summary: "Too small" })
  const location = {
    commit: head,
    path: "pear.txt",
    old: null,
    new: { type: "lines", range: { start: 1, end: 2 } },
  } as const
  const remark = await repo.patches.comment(id, { review: review.id, body: "Here", location })
  await repo.patches.comment(id, { replyTo: remark.id, body: "Agreed" })
  await repo.patches.resolve(id, remark.id)
  await repo.patches.editReview(id, review.id, { verdict: "accept" })
  for (const to of [id, review.id, remark.id]) await repo.patches.react(id, { emoji: "👍", to })
  const second = commitFiles(path, { "pear.txt": "big pear\n" })
  const revision = await repo.patches.update(id, { path, description: "Bigger", resolves: [remark.id] })
  expect(await repo.patches.locate(revision.id.slice(0, 8))).toEqual({ patch: id, revision: revision.id })
  expect(await repo.refs({ prefix: "refs/heads/patches/" })).toEqual({ [`refs/heads/patches/${id}`]: second })

  const merge = await repo.patches.merge(id)
  const thumbs = [{ emoji: "👍", authors: [node.did] }]
  expect(await repo.patches.get(id)).toMatchObject({
    state: { status: "merged", revision: revision.id, commit: second },
    revisions: [
      {
        reactions: thumbs,
        reviews: [
          {
            verdict: "accept",
            summary: "Too small",
            reactions: thumbs,
            comments: [{ location, resolved: true, reactions: thumbs }, { replyTo: remark.id }],
          },
        ],
      },
      { description: "Bigger", resolves: [{ review: review.id, comment: remark.id }] },
    ],
  })
  expect((await repo.info()).head).toBe(second)
  expect(await repo.refs({ prefix: "refs/heads/patches/" })).toEqual({})
  expect((await node.transactions.get(merge.transaction)).votes).toEqual({ cast: 1, needed: 1 })
  expect(await node.check()).toEqual([])
})

test("a push merges the patch that it contains, and rewinding the branch takes the merge back", async () => {
  const { node, repo, path, base, patch } = await withPatch()
  const both = [{ patch: patch.id, revision: patch.id }]
  expect(await repo.push({ path, refs: [{ name: "main", source: "feature" }] })).toMatchObject({
    merged: both,
    canonical: [{ moved: true }],
  })
  expect(await failureOf(repo.push({ refs: [{ name: "main", source: base }] }))).toMatchObject({
    _tag: "WriteRefused",
    reason: "conflict",
  })
  expect(await repo.push({ refs: [{ name: "main", source: base, force: true }] })).toMatchObject({
    reverted: both,
  })
  expect((await repo.patches.get(patch.id)).state).toEqual({ status: "open" })
  expect((await repo.cobs.explain("xyz.radicle.patch", patch.id)).at(-1)).toMatchObject({
    outcome: "ignored",
    reason: expect.stringContaining("does not contain"),
  })
  expect((await repo.info()).head).toBe(base)
  expect(await node.check()).toEqual([])
})

test("a squashed commit merges a patch, and a patch may target another branch", async () => {
  const { repo, path, patch } = await withPatch()
  git(path, "checkout", "--quiet", "main")
  const squashed = commitFiles(path, { "pear.txt": "pear\n" }, "Squashed")
  expect(await failureOf(repo.patches.merge(patch.id, { commit: squashed }))).toMatchObject({
    _tag: "NotFound",
  })
  await repo.patches.edit(patch.id, { target: "next" })
  await repo.patches.merge(patch.id, { path, commit: "main" })
  expect(await repo.patches.get(patch.id)).toMatchObject({
    target: "refs/heads/next",
    state: { status: "merged", commit: squashed },
  })
  expect(await repo.refs({ prefix: "refs/heads/next" })).toEqual({ "refs/heads/next": squashed })
})

test("drafts, archiving and redaction follow the rules, and a write that would do nothing is refused", async () => {
  const { repo, path, patch } = await withPatch()
  const { id } = patch
  await repo.patches.setState(id, "draft")
  expect((await repo.patches.list({ status: "draft" })).map((listed) => listed.id)).toEqual([id])
  const review = await repo.patches.review(id, { verdict: "accept" })
  expect(await failureOf(repo.patches.review(id, { verdict: "reject" }))).toMatchObject({
    reason: "conflict",
  })
  await repo.patches.redactReview(id, review.id)
  await repo.patches.review(id, { verdict: "reject" })
  expect(await failureOf(repo.patches.update(id, { path }))).toMatchObject({ reason: "conflict" })
  expect(await failureOf(repo.patches.redactRevision(id, id))).toMatchObject({ reason: "invalid" })
  commitFiles(path, { "fig.txt": "fig\n" })
  await repo.patches.redactRevision(id, (await repo.patches.update(id, { path })).id)
  expect((await repo.patches.get(id)).latest).toMatchObject({ id, verdicts: [{ verdict: "reject" }] })
  expect(await failureOf(repo.patches.open({ path, head: "main", title: "Empty" }))).toMatchObject({
    reason: "invalid",
  })
})

test.each([
  [{ name: "main", source: null }, "unauthorized"],
  [{ name: "main/deeper", source: "feature" }, "conflict"],
  [{ name: "refs/rad/id", source: "feature" }, "invalid"],
  [{ name: "x".repeat(251), source: "feature" }, "invalid"],
  [{ name: "main", source: "feature", expected: null }, "conflict"],
  [{ name: "tree", source: "HEAD^{tree}" }, "invalid"],
])("a push with %j moves no ref at all", async (ref, reason) => {
  const { repo, path } = await withPatch()
  const before = await repo.refs()
  expect(await failureOf(repo.push({ path, refs: [{ name: "feature" }, ref] }))).toMatchObject({
    _tag: "WriteRefused",
    reason,
  })
  expect(await repo.refs()).toEqual(before)
})
