import { join } from "node:path"
import { describe, expect, test } from "vitest"
import { Doc, type RadicleNode, type WriteOptions } from "../../src/index.ts"
import { bothWays } from "../support/both-ways.ts"
import { commitFiles, git, offlineNode, temporaryFolder, workingCopy } from "../support/nodes.ts"
import { failureOf, project, stranger } from "../support/project.ts"

type Calls = Pick<RadicleNode, "repos" | "orgs" | "transactions">
type Writing = <A>(write: (options: WriteOptions) => Promise<A>) => Promise<A>

/** Makes every write of the API that has no type of one's own. */
const writeEverything = async ({ repos, orgs }: Calls, write: Writing) => {
  const path = workingCopy()
  const repo = await write((options) => repos.init({ path, name: "orchard", ...options }))
  const { issues, patches, jobs, identity, cobs } = repo
  const embeds = [{ name: "a.png", content: Uint8Array.of(1, 2) }]
  const issue = (await write((options) => issues.open({ title: "Leaks", embeds, ...options }))).id
  await write((options) => issues.edit(issue, { title: "Drips", ...options }))
  await write((options) => issues.close(issue, options))
  await write((options) => issues.reopen(issue, options))

  commitFiles(path, { roof: "1" })
  const patch = (await write((options) => patches.open({ path, title: "Mend", ...options }))).id
  for (const [calls, id] of [
    [issues, issue],
    [patches, patch],
  ] as const) {
    await write((options) => calls.label(id, { add: ["bug"], ...options }))
    await write((options) => calls.assign(id, { add: [stranger], ...options }))
    await write((options) => calls.react(id, { emoji: "👍", ...options }))
    const comment = (await write((options) => calls.comment(id, { body: "Seen", ...options }))).id
    await write((options) => calls.editComment(id, comment, { body: "Heard", ...options }))
    await write((options) => calls.redactComment(id, comment, options))
  }
  commitFiles(path, { roof: "2" })
  const revision = (await write((options) => patches.update(patch, { path, ...options }))).id
  await write((options) => patches.redactRevision(patch, revision, options))
  await write((options) => patches.edit(patch, { title: "Fix", ...options }))
  const review = (await write((options) => patches.review(patch, { verdict: "accept", ...options }))).id
  const remark = (await patches.comment(patch, { review, body: "Why?" })).id
  await write((options) => patches.resolve(patch, remark, options))
  await write((options) => patches.unresolve(patch, remark, options))
  await write((options) => patches.editReview(patch, review, { summary: "Good", ...options }))
  await write((options) => patches.redactReview(patch, review, options))
  await write((options) => patches.setState(patch, "open", options))
  await write((options) => patches.merge(patch, options))
  await write((options) => repo.push({ path, refs: [{ name: "main" }], ...options }))
  await write((options) => patches.delete(patch, options))
  await write((options) => issues.delete(issue, options))
  await write((options) => jobs.request({ commit: "main~1", ...options }))
  const { job, run } = await write((options) => jobs.start({ commit: "main", log: "ci:1", ...options }))
  await write((options) => jobs.finish(job, run, { status: "failed", ...options }))
  const note = await write((options) => cobs.write("org.example.note", { actions: [{ a: 1 }], ...options }))
  await write((options) => cobs.delete("org.example.note", note.id, options))

  const org = (await write((options) => orgs.create({ name: "growers", ...options }))).id
  await write((options) => orgs.createProject(org, { name: "pears", ...options }))
  await write((options) => orgs.addProject(org, repo.id, options))
  await write((options) => orgs.removeProject(org, repo.id, options))
  await write((options) => orgs.changeMembers(org, { add: [stranger], ...options }))

  const shared = Doc.withEdits((await repo.info()).doc, (raw) => void raw.delegates.push(stranger))
  await write((options) => identity.propose({ title: "Share", doc: shared, ...options }))
  const doc = Doc.withEdits(shared, (raw) => void raw.delegates.pop())
  const open = (await write((options) => identity.propose({ title: "Part", doc, ...options }))).id
  await write((options) => identity.edit(open, { title: "Leave", ...options }))
  await write((options) => identity.redact(open, options))
}

describe.each(bothWays)("%s", (_, reach) => {
  test("every write takes its own time, and a repeat of it gives the first result and writes nothing", async () => {
    const warnings: string[] = []
    const owner = await offlineNode("alice", { onLog: ({ message }) => warnings.push(message) })
    const node = await reach(owner)
    let count = 0
    await writeEverything(node, async (write) => {
      const seconds = 1_500_000_000 + ++count
      const options = { idempotencyKey: `write ${count}`, writtenAt: new Date(seconds * 1000) }
      const first = await write(options)
      const cursor = await owner.cursor()
      const again = await write({ idempotencyKey: options.idempotencyKey })
      expect([JSON.stringify(again), await owner.cursor()]).toEqual([JSON.stringify(first), cursor])

      const transaction = await node.transactions.byKey(options.idempotencyKey)
      const { path } = await (await node.repos.get(transaction?.repo ?? "")).info()
      const made = transaction?.messages.find((message) => message.kind === "operation")?.operation
      const commit = made ?? `refs/namespaces/${owner.id}/refs/rad/sigrefs`
      expect(git(path, "log", "-1", "--format=%ct", commit)).toBe(String(seconds))
      return again
    })
    expect([warnings, await owner.check()]).toEqual([[], []])
  })

  test("equal calls at one time write once, and a key names one write only", async () => {
    const {
      node: owner,
      repo: { id },
    } = await project()
    const node = await reach(owner)
    const [{ issues }, other] = [await node.repos.get(id), await node.repos.init({ name: "other" })]
    const issue = { title: "Once", idempotencyKey: "one" }
    const opened = await Promise.all([1, 2, 3].map(() => issues.open(issue)))
    expect(opened).toEqual([opened[0], opened[0], opened[0]])

    for (const reuse of [() => issues.open({ ...issue, title: "Twice" }), () => other.issues.open(issue)])
      await expect(reuse()).rejects.toThrow(/used for another write/)
    expect([await issues.counts(), await other.issues.counts()]).toMatchObject([{ open: 1 }, { open: 0 }])
    expect(await failureOf(opened[2].confirmed({ timeoutMs: 1 }))).toMatchObject({ _tag: "TimedOut" })
  })
})

test("a key outlives a restart, a rebuild and the working copy, and a refused write leaves its key free", async () => {
  const { node, repo, path } = await project()
  const patch = { path: join(temporaryFolder(), "work"), title: "Mend", idempotencyKey: "mend" }
  expect(await failureOf(repo.patches.open(patch))).toMatchObject({ _tag: "NotARepository" })
  expect(await node.transactions.byKey("mend")).toBeNull()
  commitFiles(path, { roof: "1" })
  git(path, "worktree", "add", "--detach", patch.path)
  const { id, transaction } = await repo.patches.open(patch)
  await repo.patches.edit(id, { title: "Fix" })
  git(path, "worktree", "remove", patch.path)
  await node.close()

  const restarted = await offlineNode("alice", { home: node.home })
  expect(await restarted.rebuildViews()).toBe(0)
  const { patches } = await restarted.repos.get(repo.id)
  expect(await patches.open(patch)).toMatchObject({ id, transaction, title: "Fix" })
})

test("writes that start together keep their order and their own times, whatever the node's clock says", async () => {
  const { repo } = await project({ commitSeconds: () => 1_700_000_000 })
  const { id } = await repo.issues.open({ title: "Imported", writtenAt: 1000 })
  const times = [5000, undefined, 3999, 2000]
  await Promise.all(
    times.map((writtenAt, index) =>
      repo.issues.comment(id, {
        body: `${index}`,
        writtenAt,
        idempotencyKey: index % 2 ? undefined : `${index}`,
      }),
    ),
  )
  const { createdAt, comments } = await repo.issues.get(id)
  expect([createdAt, ...comments.map((comment) => comment.createdAt)]).toEqual([
    1000, 5000, 1_700_000_000_000, 3000, 2000,
  ])
})

test.each<[string, object, RegExp]>([
  ["an empty key", { idempotencyKey: "" }, /1 to 255 characters/],
  ["a long key", { idempotencyKey: "k".repeat(256) }, /1 to 255 characters/],
  ["a number as a key", { idempotencyKey: 7 }, /1 to 255 characters/],
  ["text as a time", { writtenAt: "2019-05-04" }, /a Date or milliseconds/],
  ["an invalid date", { writtenAt: new Date(NaN) }, /a Date or milliseconds/],
  ["a time before 1970", { writtenAt: -1 }, /from 1970 on/],
])("%s is refused", async (_, options, message) => {
  const repo = await (await offlineNode("alice")).repos.init({ name: "orchard" })
  await expect(repo.issues.open({ title: "Leaks", ...options })).rejects.toThrow(message)
})
