import { describe, expect, onTestFinished, test } from "vitest"
import { createNode } from "../../src/index.ts"
import { levelStorage } from "../../src/storage/level.ts"
import { bothWays } from "../support/both-ways.ts"
import { snapshotlessLevel } from "../support/levels.ts"
import { offlineNode } from "../support/nodes.ts"
import { failureOf, stranger, team } from "../support/project.ts"

const titlesIn =
  (objects) =>
  async (text: string, query = {}) =>
    (await objects.list({ text, ...query })).map(({ title }) => String(title)).sort()

describe.each(bothWays)("%s", (_, reach) => {
  const founded = async () => {
    const owner = await offlineNode("alice")
    const { id } = await owner.repos.init({ name: "orchard" })
    return (await reach(owner)).repos.get(id)
  }

  test("issues are searched together with the other filters, and can be counted and watched", async () => {
    const { issues } = await founded()
    const found = titlesIn(issues)
    const leak = await issues.open({ title: "Leak", description: "The GUTTER", labels: ["bug"] })
    await issues.close((await issues.open({ title: "Gutters", assignees: [stranger] })).id)
    await issues.comment(leak.id, { body: "Près du café, 屋顶漏水" })
    expect([await found("gut"), await found("leak cafe 漏水"), await found("?"), await found(" ")]).toEqual([
      ["Gutters", "Leak"],
      ["Leak"],
      [],
      ["Gutters", "Leak"],
    ])
    for (const query of [{ status: "closed" }, { assignee: stranger }])
      expect(await found("gut", query)).toEqual(["Gutters"])
    expect([await found("gut", { labels: ["bug"] }), await found("gut", { author: stranger })]).toEqual([
      ["Leak"],
      [],
    ])
    expect(await issues.counts({ text: "cafe" })).toEqual({ open: 1, closed: 0 })

    const lengths = []
    for await (const { length } of issues.watchList({ text: "ladder" })) {
      if (lengths.push(length) === 2) break
      await issues.comment(leak.id, { body: "Bring a ladder" })
    }
    expect(lengths).toEqual([0, 1])

    expect(await found("x".repeat(256))).toEqual([])
    expect(await failureOf(found("x".repeat(257)))).toMatchObject({
      _tag: "InvalidInput",
      message: expect.stringContaining("at most 256 characters"),
    })
  })
})

test("a patch is found by its revisions, reviews and comments, until they are redacted or it is deleted", async () => {
  const { code, patches, issues } = await (await offlineNode("alice")).repos.init({ name: "orchard" })
  const head = async (name: string) =>
    (await code.commit({ parent: "main", message: "Plant", files: { [name]: "" } })).id
  const words = ["plant", "apple", "pear", "plum", "fig", "quince"]
  const known = async () =>
    (await Promise.all(words.map((word) => titlesIn(patches)(word)))).flatMap((found, at) =>
      found.map(() => words[at]),
    )
  const { id } = await patches.open({ head: await head("a"), title: "Plant", description: "Apples" })
  const comment = await patches.comment(id, { body: "Plums" })
  const revision = await patches.update(id, { head: await head("b"), description: "Pears" })
  const review = await patches.review(id, { verdict: "accept", summary: "Figs" })
  await patches.comment(id, { body: "Quinces", review: review.id })
  expect([await known(), await issues.list({ text: "plant" })]).toEqual([words, []])

  await patches.redactReview(id, review.id)
  expect(await known()).toEqual(["plant", "apple", "pear", "plum"])
  await patches.redactRevision(id, revision.id)
  await patches.redactComment(id, comment.id)
  expect(await known()).toEqual(["plant", "apple"])
  await patches.delete(id)
  expect(await known()).toEqual([])
})

test("what a peer wrote meanwhile is found, and what it took back is not, also after a rebuild", async () => {
  const { nodes, repos, agree, split, heal } = await team(2)
  const [ours, theirs] = [repos[0].issues, repos[1].issues]
  const found = titlesIn(ours)
  const { id } = await ours.open({ title: "Leak" })
  await agree()
  const comment = await theirs.comment(id, { body: "Gutter" })
  await agree()
  expect(await found("gutter")).toEqual(["Leak"])

  await split()
  await theirs.editComment(id, comment.id, { body: "Chimney" })
  await ours.comment(id, { body: "Ladder" })
  expect(await found("gutter ladder")).toEqual(["Leak"])
  await heal()
  expect([await found("gutter"), await found("chimney ladder")]).toEqual([[], ["Leak"]])
  expect([await nodes[0].check(), await nodes[0].rebuildViews()]).toEqual([[], 0])
  expect([await found("gutter"), await found("chimney ladder")]).toEqual([[], ["Leak"]])
})

test("the index outlives the node, a comment never reads it, and a search reads only the issues that changed", async () => {
  const database = snapshotlessLevel()
  const open = async () => {
    const node = await createNode({ alias: "alice", storage: levelStorage(database) })
    onTestFinished(node.close)
    return node
  }
  const bytesReadBy = async (call: () => Promise<unknown>) => {
    const before = database.reads.sizeBytes
    await call()
    return database.reads.sizeBytes - before
  }
  const first = await open()
  const repo = await first.repos.init({ name: "orchard" })
  const [long, short] = [
    await repo.issues.open({ title: "Long" }),
    await repo.issues.open({ title: "Short" }),
  ]
  await Promise.all(Array.from({ length: 200 }, (_, at) => repo.issues.comment(long.id, { body: `n${at}` })))
  expect(await titlesIn(repo.issues)("n199")).toEqual(["Long"])
  await first.close()

  const { issues } = await (await open()).repos.get(repo.id)
  await issues.comment(short.id, { body: "Gutter" })
  const reading = await bytesReadBy(() => issues.get(long.id))
  const search = async () => expect(await titlesIn(issues)("gutter")).toEqual(["Short"])
  expect(await bytesReadBy(search)).toBeLessThan(reading / 10)
  const commentOn = ({ id }) => bytesReadBy(() => issues.comment(id, { body: "More" }))
  expect(await commentOn(long)).toBeLessThan((await commentOn(short)) * 1.2)
})
