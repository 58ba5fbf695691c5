import { expect, onTestFinished, test } from "vitest"
import { createNode, type Repo } from "../../src/index.ts"
import { memoryStorage } from "../../src/storage/memory.ts"
import { served } from "../http/client.ts"
import { git } from "../support/nodes.ts"
import { failureOf, project, team } from "../support/project.ts"

const advance = async (repo: Repo, files) => {
  const { id } = await repo.code.commit({ parent: "main", message: "Move on", files })
  await repo.push({ refs: [{ name: "main", source: id }] })
  return id
}

const propose = async (repo: Repo, files) => {
  const { id } = await repo.code.commit({
    parent: "main",
    message: "Try",
    files,
    author: { name: "Carol", email: "c@example.com" },
  })
  return repo.patches.open({ head: id, title: "Mend", description: "At last." })
}

test("a squash is one commit by the patch's author on a branch that has moved on, and only a delegate makes it", async () => {
  const {
    repos: [alice, bob],
    agree,
  } = await team(2)
  const patch = await propose(bob, { a: "a\n" })
  const moved = await advance(alice, { b: "b\n" })
  await agree()
  const preview = await bob.patches.previewMerge(patch.id)
  expect(preview).toMatchObject({ onto: moved, isClean: true, canFastForward: false, isOnBranch: false })
  expect(await failureOf(bob.patches.merge(patch.id, { strategy: "squash" }))).toMatchObject({
    reason: "unauthorized",
  })
  expect(await failureOf(alice.patches.merge(patch.id))).toMatchObject({ reason: "conflict" })
  for (const mixed of [{ strategy: "merge", commit: moved }, { message: "Hm" }])
    expect(await failureOf(alice.patches.merge(patch.id, mixed))).toMatchObject({ _tag: "InvalidInput" })

  await alice.patches.merge(patch.id, { strategy: "squash" })
  await agree()
  const squashed = await bob.code.show("main")
  expect(squashed).toMatchObject({
    parents: [moved],
    tree: preview.tree,
    message: "Mend\n\nAt last.\n",
    author: { name: "Carol" },
  })
  expect((await bob.patches.get(patch.id)).state).toEqual({
    status: "merged",
    revision: patch.id,
    commit: squashed.id,
  })
  expect(git((await bob.info()).path, "fsck", "--strict", "--no-dangling")).toBe("")
})

test.each(["merge", "squash"] as const)(
  "two delegates who must agree and both %s end on the same commits",
  async (strategy) => {
    const {
      repos: [alice, bob, carol],
      agree,
    } = await team(3, { delegates: 2, threshold: 2 })
    const patches = [await propose(carol, { a: "a\n" }), await propose(carol, { b: "b\n" })]
    await agree()
    for (const [index, delegate] of [alice, bob].entries()) {
      for (const { id } of patches)
        await delegate.patches.merge(id, { strategy, message: `By delegate ${index}` })
      await agree()
    }
    expect(await carol.patches.counts()).toMatchObject({ merged: 2, open: 0 })
    expect((await carol.code.tree("main")).map(({ name }) => name)).toEqual(["README.md", "a", "b"])
    expect((await carol.code.show("main")).summary).toBe("By delegate 0")
  },
)

test("a delegate whose merge was outvoted is told the way back, and someone with no vote is told that", async () => {
  const { repos, agree } = await team(4, { delegates: 3, threshold: 2 })
  const [alice, bob, carol, dave] = repos
  const [won, lost] = [await propose(dave, { a: "a\n" }), await propose(dave, { b: "b\n" })]
  const squash = async (repo: Repo, { id }) => {
    await agree()
    await repo.patches.merge(id, { strategy: "squash" })
  }
  await advance(dave, { c: "c\n" })
  expect(await failureOf(squash(dave, won))).toMatchObject({ reason: "unauthorized" })

  await squash(alice, won)
  await squash(bob, lost)
  await squash(carol, won)
  const { message } = await failureOf(squash(bob, lost))
  const source = await bob.code.resolve("main")
  expect(message).toContain(`push ${source} to yours with force`)
  await bob.push({ refs: [{ name: "main", source, force: true }] })
  await squash(bob, lost)
  await squash(alice, lost)
  expect(await alice.patches.counts()).toMatchObject({ merged: 2, open: 0 })
  expect((await alice.code.tree("main")).map(({ name }) => name)).toEqual(["README.md", "a", "b"])
})

const text = "1\n2\n3\n4\n5\n"
const [top, end] = [`0\n${text}`, `${text}6\n`]

test.each([
  ["content", "a", { a: "x\n2\n3\n4\n5\n" }, { a: "1\nx\n3\n4\n5\n" }],
  ["content", "new", { new: "x" }, { new: "y" }],
  ["binary", "a", { a: `${top}\0` }, { a: end }],
  ["deleted", "a", { a: null, moved: top }, { a: end }],
  ["kind", "new", { new: "x" }, { "new/y": "y" }],
  ["kind", "a", { a: { content: "lib", mode: "link" } }, { a: end }],
  ["moved", "a", { a: null, x: text }, { a: null, y: text }],
  ["moved", "lib/new", { lib: null, "src/b": "b\n" }, { "lib/new": "new" }],
  ["attributes", "a", { a: top, ".gitattributes": "*.png binary\na merge=union\n" }, { a: end }],
])(
  "a conflict of %s at %s is told beforehand, and refused with nothing changed",
  async (reason, path, ours, theirs) => {
    const node = await createNode({ alias: "alice", storage: memoryStorage() })
    onTestFinished(node.close)
    const repo = await node.repos.init({ name: "orchard" })
    await advance(repo, { a: text, "lib/b": "b\n", ".gitattributes": "*.png binary\n" })
    const { id } = await propose(repo, theirs)
    await advance(repo, ours)
    const before = await repo.refs()
    expect(await repo.patches.previewMerge(id)).toMatchObject({
      isClean: false,
      tree: null,
      conflicts: [{ path, reason }],
    })
    const error = await failureOf(repo.patches.merge(id, { strategy: "merge" }))
    expect(error).toMatchObject({
      _tag: "WriteRefused",
      reason: "conflict",
      files: [path],
      message: expect.stringContaining(path),
    })
    expect(await repo.refs()).toEqual(before)
  },
)

test("a change follows a file that the other side only moved", async () => {
  const { repo } = await project()
  await advance(repo, { a: text, b: "b\n" })
  const { id, latest } = await propose(repo, { a: end, b: null, "lib/b": "b\n" })
  const moved = await advance(repo, { a: null, "src/a": { content: text, mode: "executable" }, b: "more\n" })
  await repo.patches.merge(id, { strategy: "merge" })
  expect((await repo.code.show("main")).tree).toBe(
    git((await repo.info()).path, "merge-tree", "--write-tree", moved, latest.head),
  )
  expect(Buffer.from(await repo.code.file("main", "src/a")).toString()).toBe(end)
})

test("a history with two merge bases is refused, and over HTTP a conflict lists its files", async () => {
  const { node, repo, path } = await project()
  const join = (message: string, ...parents: string[]) =>
    git(path, "commit-tree", "-m", message, ...parents.flatMap((parent) => ["-p", parent]), "HEAD^{tree}")
  const [left, right] = [join("Left", "HEAD"), join("Right", "HEAD")]
  await repo.push({ path, refs: [{ name: "main", source: join("Ours", left, right) }] })
  const crossed = await repo.patches.open({ path, head: join("Theirs", right, left), title: "Cross" })
  expect((await repo.patches.previewMerge(crossed.id)).conflicts).toEqual([{ path: "", reason: "history" }])

  const { id } = await propose(repo, { "README.md": "Theirs\n" })
  await advance(repo, { "README.md": "Ours\n" })
  const { user } = await served(node)
  const { json } = await user.send("POST", `projects/${repo.id}/patches/${id}/merge`, { strategy: "squash" })
  expect(json).toMatchObject({ code: 409, reason: "conflict", files: ["README.md"] })
})
