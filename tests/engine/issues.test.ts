import { expect, test } from "vitest"
import { git, offlineNode, workingCopy } from "../support/nodes.ts"
import { failureOf, project, stranger } from "../support/project.ts"

test("the same key, clock and input give Heartwood's ids", async () => {
  const node = await offlineNode("alice", {
    keySeed: Buffer.alloc(32, 1),
    commitSeconds: () => 1_700_000_000,
  })
  const repo = await node.repos.init({ path: workingCopy(), name: "demo", description: "d" })
  expect(repo.id).toBe("rad:zBBuLxR2SfRmgNP49jUJnvqY3EVg")
  expect((await repo.info()).revision).toBe("ca7426dcaf6dd3337a68def6fa93f2b81d503f4f")
  const issue = await repo.issues.open({ title: "T", description: "D", labels: ["b"] })
  expect(issue.id).toBe("aa96965b8c07f349b3c72353aeccd435f5ae41d3")
})

test("an issue goes through every kind of write", async () => {
  const { node, repo } = await project()
  const { id } = await repo.issues.open({
    title: "  Leaks ",
    description: "At dawn",
    embeds: [{ name: "log.txt", content: Buffer.from("drip") }],
  })
  const first = await repo.issues.comment(id, { body: "Seen" })
  const reply = await repo.issues.comment(id.slice(0, 7), { body: "Where?", replyTo: first.id.slice(0, 7) })
  await repo.issues.editComment(id, reply.id, { body: "When?" })
  await repo.issues.react(id, { emoji: "🌱", to: reply.id })
  await repo.issues.redactComment(id, first.id)
  await repo.issues.edit(id, { title: "Leaks at dawn", description: "Daily" })
  await repo.issues.label(id, { add: ["bug", "wet"] })
  await repo.issues.label(id, { remove: ["wet"] })
  await repo.issues.assign(id, { add: [` ${stranger} `] })
  await repo.issues.close(id, { reason: "solved" })

  const issue = await repo.issues.get(id)
  expect(issue).toMatchObject({
    title: "Leaks at dawn",
    description: "Daily",
    labels: ["bug"],
    assignees: [stranger],
    state: { status: "closed", reason: "solved" },
    commentCount: 1,
    comments: [{ body: "When?", replyTo: first.id, reactions: [{ emoji: "🌱", authors: [node.did] }] }],
  })
  expect(Buffer.from(await repo.blob(issue.opening.embeds[0].content)).toString()).toBe("drip")
  await repo.issues.reopen(id)
  expect(await repo.issues.counts()).toEqual({ open: 1, closed: 0 })
  await repo.issues.delete(id)
  expect(await repo.issues.list()).toEqual([])
  expect(await node.check()).toEqual([])
})

test("100 concurrent writes to one issue all land, in the order of their calls, under few signings", async () => {
  const { node, repo } = await project()
  const { id } = await repo.issues.open({ title: "Busy" })
  const numbers = Array.from({ length: 50 }, (_, index) => String(index).padStart(2, "0"))
  await Promise.all(
    numbers.flatMap((n) => [repo.issues.comment(id, { body: n }), repo.issues.label(id, { add: [n] })]),
  )
  const issue = await repo.issues.get(id)
  expect(issue.comments.map(({ body }) => body)).toEqual(numbers)
  expect(issue.labels).toEqual(numbers)
  expect(
    git((await repo.info()).path, "rev-list", "--count", `refs/namespaces/${node.id}/refs/rad/sigrefs`),
  ).toBe("3")
})

test("equal issues opened in one second are two issues", async () => {
  const { repo } = await project({ commitSeconds: () => 1_700_000_000 })
  await Promise.all([repo.issues.open({ title: "Twin" }), repo.issues.open({ title: "Twin" })])
  expect(await repo.issues.list()).toHaveLength(2)
})

test("a refused write stores nothing and says why, and the writes beside it land", async () => {
  const { node, repo } = await project()
  const { id } = await repo.issues.open({ title: "Firm" })
  const objects = async () => git((await repo.info()).path, "count-objects", "-v")
  const [before, cursor] = [await objects(), await node.cursor()]
  expect(await failureOf(repo.issues.redactComment(id, id))).toMatchObject({
    _tag: "WriteRefused",
    message: expect.stringContaining("cannot be redacted"),
  })
  expect([await objects(), await node.cursor()]).toEqual([before, cursor])

  const outcomes = await Promise.allSettled(
    ["one", "", "two"].map((body) => repo.issues.comment(id, { body })),
  )
  expect(outcomes.map(({ status }) => status)).toEqual(["fulfilled", "rejected", "fulfilled"])
  expect((await repo.issues.get(id)).comments.map(({ body }) => body)).toEqual(["one", "two"])
  expect(await node.check()).toEqual([])
})

test.each([
  [{ title: " " }, "title"],
  [{ title: "two\nlines" }, "title"],
  [{ title: "ok", labels: ["a b"] }, "label"],
  [{ title: "ok", assignees: ["bob"] }, "DID"],
  [{ title: "ok", description: "\ud800" }, "surrogate"],
  [{ title: "ok", embeds: [{ name: ".git", content: Buffer.from("x") }] }, "reserved"],
  [undefined, "issue"],
])("the issue %j is invalid input that names the %s", async (input, cause) => {
  const { repo } = await project()
  expect(await failureOf(repo.issues.open(input))).toMatchObject({
    _tag: "InvalidInput",
    message: expect.stringContaining(cause),
  })
})

test("lists filter, sort and page", async () => {
  let seconds = 1_700_000_000
  const { repo } = await project({ commitSeconds: () => seconds++ })
  const titles = Array.from({ length: 300 }, (_, index) => `n${index}`)
  const issues = await Promise.all(
    titles.map((title, index) => repo.issues.open({ title, labels: index % 100 === 0 ? ["rare"] : [] })),
  )
  await repo.issues.close(issues[100].id)
  const listed = async (query) => (await repo.issues.list(query)).map(({ title }) => title)

  expect(await listed({})).toEqual(titles.toReversed())
  expect(await listed({ order: "ascending", limit: 2, after: issues[99].id })).toEqual(["n100", "n101"])
  expect(await listed({ status: "open", labels: ["rare"] })).toEqual(["n200", "n0"])
  expect(await listed({ sort: "updated", limit: 2 })).toEqual(["n100", "n299"])
  expect(await listed({ author: stranger })).toEqual([])
  expect((await repo.issues.list({ sort: "id", order: "ascending" })).map(({ id }) => id)).toEqual(
    issues.map(({ id }) => id).sort(),
  )

  const ambiguous = await failureOf(repo.issues.get("a"))
  expect(ambiguous).toMatchObject({ _tag: "AmbiguousId" })
  expect(ambiguous.candidates.length).toBeGreaterThan(1)
})
