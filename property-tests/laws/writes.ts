/** Whatever a write accepts, a fresh clone reads the same. */
import assert from "node:assert/strict"
import fc from "fast-check"
import { simulate } from "../../simulations/script.ts"
import type { NodeCalls } from "../../src/api/node.ts"
import type { Repo } from "../../src/api/repos.ts"
import { parseCobRef } from "../../src/core/git/ref-name.ts"
import type { AcceptanceCase } from "../acceptance/acceptance-case.ts"
import { customType, type Targets, writeCalls } from "../writes/calls.ts"
import { number, record, text } from "../writes/odd-values.ts"
import { law, type LawOptions, unlessRefused } from "./law.ts"

/** Two nodes that are not yet connected. */
export interface Pair {
  readonly author: NodeCalls
  readonly reader: NodeCalls
  /** A commit on top of `parent`, which the repository holds, in a working copy of the author's. */
  readonly commit: (repo: Repo, parent: string) => Promise<{ path: string; head: string }>
}

/** Gives `use` a pair. The author takes its times from `commitSeconds`, and the alias if it is a valid one. */
export type WithPair = (
  author: { readonly alias: string; readonly commitSeconds: () => number | undefined },
  use: (pair: Pair) => Promise<void>,
) => Promise<unknown>

const simulatedPair: WithPair = ({ commitSeconds }, use) =>
  simulate(async (network) => {
    const [author, reader] = [await network.node("alice", { commitSeconds }), await network.node("bob")]
    await use({
      author,
      reader,
      commit: (_, parent) => network.commit(author, { pear: "" }, parent as never),
    })
  })

const seconds = fc.oneof({ weight: 4, arbitrary: fc.constant(undefined) }, number)

const stories = fc.record({
  alias: text,
  project: fc.record(
    { name: text, description: text, defaultBranch: text, payload: record },
    { requiredKeys: [] },
  ),
  writes: fc.array(fc.tuple(writeCalls, seconds), { maxLength: 40, size: "max" }),
})

const furnish = async (repo: Repo, { reader, commit }: Pair): Promise<Targets> => {
  const { head: root, revision: identity } = await repo.info()
  assert(root !== null, "a new repository has no default branch")
  const { issues, patches, cobs } = repo
  const commits = await commit(repo, root)
  const { id: issue } = await issues.open({ title: "Leak" })
  const { id: patch } = await patches.open({ ...commits, title: "Mend" })
  const { id: review } = await patches.review(patch, { verdict: "accept" })
  return {
    repo,
    root,
    identity,
    issue,
    patch,
    review,
    reader: reader.did,
    head: commits.head,
    comment: (await issues.comment(issue, { body: "Where?" })).id,
    remark: (await patches.comment(patch, { review, body: "Here" })).id,
    revision: (await patches.update(patch, { head: commits.head, base: identity })).id,
    note: (await cobs.write(customType, { actions: [{}] })).id,
  }
}

const everythingIn = async (repo: Repo, node: string) => {
  const { doc, head, project } = await repo.info()
  const [refs, canonical] = [await repo.refs({ node }), await repo.canonicalRefs()]
  const read = { doc, project, refs, identity: await repo.identity.get(), objects: [] as unknown[] }
  for (const { type, id } of Object.keys(refs).flatMap((name) => parseCobRef(name) ?? []))
    read.objects.push(await repo.cobs.explain(type, id))
  for (const calls of [repo.issues, repo.patches])
    for (const { id } of await calls.list()) read.objects.push(await calls.get(id))
  // A ref without a quorum keeps its last value, which a later clone never saw.
  const decided = canonical.filter(({ lost }) => lost === null)
  return { ...read, decided, head: decided.length === canonical.length && head }
}

export const writeLaws = (options: LawOptions, withPair = simulatedPair): AcceptanceCase[] => [
  law(
    "whatever a write accepts, a fresh clone reads the same",
    stories,
    { runs: 30, ...options },
    async (story) => {
      let time: number | undefined
      await withPair({ alias: story.alias, commitSeconds: () => time }, async (pair) => {
        const { author, reader } = pair
        const odd = await unlessRefused(author.repos.init({ name: "orchard", ...story.project }))
        const repo = "refused" in odd ? await author.repos.init({ name: "orchard" }) : odd
        const targets = await furnish(repo, pair)
        for (const [write, at] of story.writes) {
          time = at
          await unlessRefused(write.run(targets))
        }
        await reader.connect(author.addresses[0] ?? "")
        const copy = await reader.repos.clone(repo.id)
        assert.deepEqual(await everythingIn(copy, author.id), await everythingIn(repo, author.id))
        assert.deepEqual(await author.check(), [])
      })
    },
  ),
]
