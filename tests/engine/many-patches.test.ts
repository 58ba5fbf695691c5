import { expect, test } from "vitest"
import { commitFiles, git } from "../support/nodes.ts"
import { project } from "../support/project.ts"

/** A repository that stores two commits on top of its default branch. */
const withTopic = async () => {
  const { node, repo, path } = await project()
  const heads = [commitFiles(path, { roof: "1" }), commitFiles(path, { roof: "2" })]
  await repo.push({ path, refs: [{ name: "topic", source: "HEAD" }] })
  const stored = (await repo.info()).path
  const signings = () =>
    Number(git(stored, "rev-list", "--count", `refs/namespaces/${node.id}/refs/rad/sigrefs`))
  return { node, repo, heads, signings }
}

test("patches that are opened together share a signing, and a lone one signs twice, as in Heartwood", async () => {
  const { node, repo, heads, signings } = await withTopic()
  const before = signings()
  await repo.patches.open({ title: "Alone", head: heads[0] })
  expect(signings()).toBe(before + 2)
  const opened = await Promise.all(
    Array.from({ length: 40 }, (_, index) => repo.patches.open({ title: `Patch ${index}`, head: heads[0] })),
  )
  expect(signings()).toBe(before + 3)
  expect(Object.keys(await repo.refs({ prefix: "refs/heads/patches/" }))).toHaveLength(opened.length + 1)
  expect(await node.check()).toEqual([])
})

test("a push merges the patches with a live revision among its commits, however many there are", async () => {
  const {
    node,
    repo,
    heads: [first, second],
  } = await withTopic()
  const open = async (title: string, head: string) => (await repo.patches.open({ title, head })).id
  const many = await Promise.all(Array.from({ length: 35 }, (_, index) => open(`Patch ${index}`, first)))
  const [later, revised, redacted] = await Promise.all(["A", "B", "C"].map((title) => open(title, second)))
  await repo.patches.update(revised, { head: first })
  await repo.patches.redactRevision(redacted, (await repo.patches.update(redacted, { head: first })).id)
  await repo.patches.setState(many[0], "archived")
  await repo.patches.setState(many[1], "draft")

  const push = async (source: string) =>
    (await repo.push({ refs: [{ name: "main", source }] })).merged.map(({ patch }) => patch)
  expect(await push(first)).toEqual([...[...many.slice(2), revised].toSorted(), many[1]])
  expect(await push(second)).toEqual([later, redacted].toSorted())
  expect(await node.check()).toEqual([])
})
