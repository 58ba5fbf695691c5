import fc from "fast-check"
import { expect, test } from "vitest"
import { Doc, type Repo } from "../src/index.ts"
import { commitFiles } from "../tests/support/nodes.ts"
import { team } from "../tests/support/project.ts"
import { propose } from "../tests/support/review.ts"

const seed = Number(process.env.SEED ?? 1)

/** The call behind each capability. `n` makes its arguments new. */
const attempts = (
  repo: Repo,
  ids: Record<string, string>,
  path: string,
  n: number,
  dids: readonly string[],
) => {
  const [label, title] = [{ add: [`label-${n}`] }, { title: `Title ${n}` }]
  const toggled = async (get: () => Promise<{ assignees: readonly string[] }>) =>
    (await get()).assignees.length > 0 ? { remove: dids } : { add: dids }
  const { issue, patch, revision } = ids
  return {
    issue: {
      comment: () => repo.issues.comment(issue, { body: `${n}` }),
      react: () => repo.issues.react(issue, { emoji: "🌱" }),
      edit: () => repo.issues.edit(issue, title),
      lifecycle: () => repo.issues.close(issue),
      label: () => repo.issues.label(issue, label),
      assign: async () => repo.issues.assign(issue, await toggled(() => repo.issues.get(issue))),
    },
    patch: {
      comment: () => repo.patches.comment(patch, { body: `${n}` }),
      react: () => repo.patches.react(patch, { emoji: "🌱" }),
      revise: () => repo.patches.update(patch, { path, head: commitFiles(path, { file: `${n}` }) }),
      review: () => repo.patches.review(patch, { verdict: "accept" }),
      edit: () => repo.patches.edit(patch, title),
      lifecycle: () => repo.patches.setState(patch, n % 2 ? "draft" : "open"),
      label: () => repo.patches.label(patch, label),
      assign: async () => repo.patches.assign(patch, await toggled(() => repo.patches.get(patch))),
      merge: () => repo.patches.merge(patch),
      "revision.edit": async () =>
        repo.patches.edit(patch, {
          description: `${n}`,
          revision: (await repo.patches.get(patch)).latest.id,
        }),
      "revision.redact": async () =>
        repo.patches.redactRevision(patch, (await repo.patches.get(patch)).latest.id),
    },
    revision: {
      accept: () => repo.identity.accept(revision),
      reject: () => repo.identity.reject(revision),
      edit: () => repo.identity.edit(revision, title),
      redact: () => repo.identity.redact(revision),
    },
    repo: {
      "issue.open": async () => (ids.issue = (await repo.issues.open(title)).id),
      "patch.open": async () =>
        (ids.patch = (
          await repo.patches.open({ ...title, path, head: commitFiles(path, { file: `${n}` }) })
        ).id),
      "identity.propose": async () => {
        const doc = Doc.withEdits((await repo.info()).doc, (raw) => {
          raw.delegates = dids.slice(0, 2 + (n % 2))
          raw.payload["org.example.count"] = n
        })
        ids.revision = (await repo.identity.propose({ ...title, doc })).id
      },
    },
  }
}

test(`an action is allowed exactly when it is accepted (replay with SEED=${seed})`, async () => {
  const { nodes, repos, path, agree } = await team(3, { delegates: 2 })
  const dids = nodes.map(({ did }) => did)
  const ids: Record<string, string> = {}
  for (const make of Object.values(attempts(repos[0], ids, path, -2, dids).repo)) await make()
  const names = Object.entries(attempts(repos[0], ids, path, 0, dids)).flatMap(([subject, calls]) =>
    Object.keys(calls).map((name) => [subject, name] as const),
  )
  const steps = fc.sample(fc.tuple(fc.nat(2), fc.constantFrom(...names)), {
    seed,
    numRuns: 220,
    unbiased: true,
  })

  const outcomes = new Set<string>()
  for (const [n, [who, [subject, name]]] of steps.entries()) {
    await agree()
    const repo = repos[who]
    const { allowed } = await {
      issue: () => repo.issues.capabilities(ids.issue),
      patch: () => repo.patches.capabilities(ids.patch),
      revision: () => repo.identity.capabilities(ids.revision),
      repo: () => repo.capabilities(),
    }[subject]()
    const outcome = await attempts(repo, ids, path, n, dids)
      [subject][name]()
      .then(
        () => "accepted",
        (error) => error._tag,
      )
    expect(outcome, `step ${n}: ${nodes[who].alias} tries ${name} on the ${subject}`).toBe(
      allowed.includes(name) ? "accepted" : "WriteRefused",
    )
    outcomes.add(`${subject} ${outcome}`)
  }
  expect(outcomes.size).toBe(8)
})

test("a change to a comment is allowed exactly when it is accepted", async () => {
  const { repos, agree } = await team(4)
  const issue = (await repos[1].issues.open({ title: "Leaks" })).id
  const patch = (await propose(repos[1], { a: "" })).id
  await agree()
  const review = (await repos[2].patches.review(patch, { verdict: "accept" })).id
  await agree()
  const [text, writer] = [{ body: "text" }, repos[3]]
  const outcomes = new Set<string>()
  for (const [who, repo] of repos.entries()) {
    // The second of a thread's comments by one author is answered without a trial of its own.
    await writer.patches.comment(patch, { ...text, review })
    const comments = [
      ["issues", issue, issue],
      ["issues", issue, (await writer.issues.comment(issue, text)).id],
      ["patches", patch, (await writer.patches.comment(patch, text)).id],
      ["patches", patch, (await writer.patches.comment(patch, { ...text, review })).id],
    ] as const
    await agree()
    for (const [index, [kind, id, comment]] of comments.entries()) {
      const { allowed } = (await repo[kind].commentCapabilities(id))[comment]
      const calls = {
        edit: () => repo[kind].editComment(id, comment, text),
        resolve: () => repo.patches.resolve(id, comment),
        unresolve: () => repo.patches.unresolve(id, comment),
        redact: () => repo[kind].redactComment(id, comment),
      }
      for (const [name, call] of Object.entries(calls)) {
        const isAccepted = await call().then(
          () => true,
          () => false,
        )
        expect(isAccepted, `user ${who} tries ${name} on comment ${index}`).toBe(allowed.includes(name))
        outcomes.add(`${name} ${isAccepted}`)
      }
    }
  }
  expect(outcomes.size).toBe(8)
})
