/** The model's objects as a node's API gives them. */
import type { Evaluated } from "./history.ts"
import { currentDocument, type Identity, majorityOf, type Revision as Proposal } from "./identity.ts"
import type { Model } from "./index.ts"
import type { Issue } from "./issue.ts"
import type { Job } from "./job.ts"
import { didOf } from "./keys.ts"
import type { Patch, Review, Revision } from "./patch-actions.ts"
import { byEmoji } from "./shown.ts"
import type { Edit, Reactions, Thread } from "./thread.ts"

const edits = (all: readonly Edit[]) =>
  all.map(({ author, timestamp, body, embeds }) => ({ author: didOf(author), time: timestamp, body, embeds }))

const reactions = (all: Reactions) =>
  byEmoji(all).map(({ emoji, authors }) => ({ emoji, authors: authors.map(didOf) }))

const comments = ({ comments: byId, timeline }: Thread) =>
  [...new Set(timeline)].flatMap((id) => {
    const it = byId[id]
    if (!it) return []
    const { body, embeds } = it.edits.at(-1) ?? {}
    const made = { id, author: didOf(it.author), createdAt: it.edits[0]?.timestamp }
    return [{ ...it, ...made, body, embeds, edits: edits(it.edits), reactions: reactions(it.reactions) }]
  })

const summary = ({
  id,
  state: { author, title, labels, assignees, state },
  turns,
}: Evaluated<Issue | Patch>) => ({
  id,
  author: didOf(author),
  title,
  labels,
  assignees,
  state,
  createdAt: turns[0]?.operation.timestamp,
  updatedAt: turns.reduce((last, it) => (it.isPruned ? last : Math.max(last, it.operation.timestamp)), 0),
})

const issue = (evaluated: Evaluated<Issue>) => {
  const [opening, ...others] = comments(evaluated.state.thread)
  return { ...summary(evaluated), description: opening?.body, opening, comments: others }
}

const review = (it: Review) => ({
  id: it.id,
  author: didOf(it.author),
  createdAt: it.timestamp,
  verdict: it.verdict,
  summary: it.summary.at(-1)?.body,
  edits: edits(it.summary),
  labels: it.labels,
  reactions: reactions(it.reactions),
  comments: comments(it.comments),
})

const revision = (it: Revision) => ({
  id: it.id,
  author: didOf(it.author),
  createdAt: it.timestamp,
  description: it.description.at(-1)?.body,
  edits: edits(it.description),
  base: it.base,
  head: it.oid,
  resolves: it.resolves.map(([answered, comment]) => ({ review: answered, comment })),
  reactions: it.reactions.flatMap((at) =>
    reactions(at.reactions).map((one) => ({ ...one, location: at.location })),
  ),
  reviews: Object.values(it.reviews).map(review),
  comments: comments(it.discussion),
})

const patch = (evaluated: Evaluated<Patch>) => {
  const { author, target, merges, timeline, revisions: byId } = evaluated.state
  const revisions = [...new Set(timeline)].flatMap((id) => byId[id] ?? []).map(revision)
  const { id, base, head, reviews = [] } = revisions.findLast((it) => it.author === didOf(author)) ?? {}
  return {
    ...summary(evaluated),
    target: target === "delegates" ? null : target.branch,
    description: revisions[0]?.description,
    latest: { id, base, head, verdicts: reviews.map((it) => ({ author: it.author, verdict: it.verdict })) },
    revisions,
    merges: Object.entries(merges).map(([node, { timestamp, ...merge }]) => ({
      ...merge,
      author: didOf(node),
      time: timestamp,
    })),
  }
}

const job = ({ id, state, turns: [first] }: Evaluated<Job>) => ({
  id,
  commit: state.commit,
  author: didOf(first?.operation.author ?? ""),
  createdAt: first?.operation.timestamp,
  runs: state.runs.map((run) => ({ ...run, author: didOf(run.author) })),
})

const standing = ({ state }: Proposal) => {
  if (typeof state === "string") return { status: state }
  if ("redacted" in state) return { status: "redacted", cause: state.redacted.toLowerCase() }
  return typeof state.rejected === "string"
    ? { status: "rejected", cause: state.rejected.toLowerCase() }
    : { status: "rejected", cause: "sibling", sibling: state.rejected.Sibling }
}

const identity = (state: Identity) => {
  const proposal = (it: Proposal) => {
    const { author, timestamp, children: _, ...rest } = it
    const parent = state.revisions[it.parent ?? ""]
    return {
      ...rest,
      author: author.id,
      createdAt: timestamp,
      doc: { version: 1, ...it.doc },
      state: standing(it),
      verdicts: Object.entries(it.verdicts).map(([node, verdict]) => ({
        delegate: didOf(node),
        ...(verdict === "Reject" ? { verdict: "reject" } : { verdict: "accept", signature: verdict.Accept }),
      })),
      votesNeeded: parent ? majorityOf(parent.doc) : 1,
    }
  }
  const all = Object.values(state.revisions).map(proposal)
  const isOpenOrAdopted = ({ state: { status } }: (typeof all)[number]) =>
    ["active", "accepted"].includes(status)
  const headOf = (did: string) =>
    all.findLast(
      (it) => isOpenOrAdopted(it) && it.verdicts.some((v) => v.delegate === did && "signature" in v),
    )
  const current = all.find(({ id }) => id === state.current)
  return {
    doc: current?.doc,
    current,
    root: all[0],
    revisions: all.filter((it) => it.state.status !== "redacted"),
    heads: Object.fromEntries(currentDocument(state).delegates.map((did) => [did, headOf(did)?.id])),
  }
}

const withCount = <A>(object: A, commentCount: number) => ({ ...object, commentCount })

export const presented = (model: Model) => ({
  identity: identity(model.identity.state),
  issues: model.issues.map(issue).map((it) => withCount(it, it.comments.length)),
  patches: model.patches.map(patch).map((it) => {
    const threads = it.revisions.flatMap((one) => [one, ...one.reviews])
    return withCount(it, threads.flatMap((one) => one.comments).length)
  }),
  jobs: model.jobs.map(job),
  canonicalRefs: model.canonicalRefs,
})
