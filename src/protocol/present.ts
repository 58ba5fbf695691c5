/** Evaluated state as the API gives it. */
import { publicOperation } from "../api/cob-reducer.ts"
import type { Explanation } from "../api/cobs.ts"
import type * as Discussion from "../api/discussion.ts"
import { publicDoc } from "../api/document.ts"
import type { Identity, IdentityRevision } from "../api/identity.ts"
import type { Issue, IssueSummary } from "../api/issues.ts"
import type { Patch, PatchRevision, PatchState, PatchSummary, Review } from "../api/patches.ts"
import type { Verdict } from "../core/cob/evaluate.ts"
import type { IssueHead } from "../core/cob/issue.ts"
import { isOperation } from "../core/cob/operation.ts"
import * as patch from "../core/cob/patch/state.ts"
import { byEmoji, type Comment, type Edit, type Reactions, threadOfKey } from "../core/cob/thread.ts"
import { majority } from "../core/identity/doc.ts"
import * as identity from "../core/identity/revision-tree.ts"
import { didOf, type NodeId } from "../core/ids.ts"

type Items = readonly (readonly [string, Comment | null])[]

const presentEdit = ({ author, timestamp, body, embeds }: Edit): Discussion.Edit => ({
  author: didOf(author),
  time: timestamp,
  body,
  embeds,
})

const presentReactions = (reactions: Reactions): Discussion.Reaction[] =>
  reactions.length === 0
    ? []
    : byEmoji(reactions).map(({ emoji, authors }) => ({ emoji, authors: authors.map(didOf) }))

const presentLocation = (location: Comment["location"]): Discussion.Comment["location"] =>
  location && { ...location, old: location.old ?? null, new: location.new ?? null }

export const lastText = (edits: readonly Edit[]): string => edits.at(-1)?.body ?? ""

const presentComment = ({
  id,
  author,
  edits,
  replyTo,
  location,
  reactions,
  resolved,
}: Comment): Discussion.Comment => ({
  id,
  author: didOf(author),
  createdAt: edits[0]?.timestamp ?? 0,
  body: lastText(edits),
  embeds: edits.at(-1)?.embeds ?? [],
  edits: edits.map(presentEdit),
  replyTo,
  location: presentLocation(location),
  reactions: presentReactions(reactions),
  resolved,
})

/** The live comments of each thread, in display order. */
const threadsOf = (items: Items): Map<string, Discussion.Comment[]> => {
  const threads = new Map<string, Discussion.Comment[]>()
  const running = items.filter((item): item is readonly [string, Comment] => item[1] !== null)
  for (const [key, comment] of running.sort((a, b) => a[1].position - b[1].position)) {
    const shown = presentComment(comment)
    if (!threads.get(threadOfKey(key))?.push(shown)) threads.set(threadOfKey(key), [shown])
  }
  return threads
}

const summaryOf = (head: IssueHead | patch.PatchHead, updatedAt: number) => ({
  id: head.id,
  author: didOf(head.author),
  title: head.title,
  labels: head.labels,
  assignees: head.assignees,
  createdAt: head.createdAt,
  updatedAt,
  commentCount: head.commentsMade - head.commentsRedacted,
})

export const issueSummary = (head: IssueHead, updatedAt: number): IssueSummary => {
  const summary = summaryOf(head, updatedAt)
  // The description is the first comment, and is not counted.
  return Object.assign(summary, { commentCount: summary.commentCount - 1, state: head.state })
}

export const presentIssue = (head: IssueHead, updatedAt: number, items: Items): Issue => {
  const [opening, ...comments] = [...threadsOf(items).values()].flat() as [
    Discussion.Comment,
    ...Discussion.Comment[],
  ]
  return { ...issueSummary(head, updatedAt), description: opening.body, opening, comments }
}

const patchState = (state: patch.PatchStatus): PatchState =>
  "conflicts" in state && state.conflicts
    ? { status: "open", conflicts: state.conflicts.map(([revision, commit]) => ({ revision, commit })) }
    : (state as PatchState)

export const patchSummary = (head: patch.PatchHead, updatedAt: number): PatchSummary => {
  const { id, base, oid, reviews } = patch.latestRevision(head)
  const verdicts = Object.values(reviews).map(({ author, verdict }) => ({ author: didOf(author), verdict }))
  return {
    ...summaryOf(head, updatedAt),
    state: patchState(head.state),
    target: head.target === "delegates" ? null : head.target.branch,
    latest: { id, base, head: oid, verdicts },
  }
}

export const presentPatch = (head: patch.PatchHead, updatedAt: number, items: Items): Patch => {
  const threads = threadsOf(items)
  const presentReview = (revision: patch.Revision, review: patch.Review): Review => ({
    id: review.id,
    author: didOf(review.author),
    createdAt: review.timestamp,
    verdict: review.verdict,
    summary: lastText(review.summary),
    edits: review.summary.map(presentEdit),
    labels: review.labels,
    reactions: presentReactions(review.reactions),
    comments: patch.ownsReviewId(head, revision, review.id)
      ? (threads.get(patch.reviewThread(review.id)) ?? [])
      : [],
  })
  const presentRevision = (revision: patch.Revision): PatchRevision => ({
    id: revision.id,
    author: didOf(revision.author),
    createdAt: revision.timestamp,
    description: lastText(revision.description),
    edits: revision.description.map(presentEdit),
    base: revision.base,
    head: revision.oid,
    resolves: revision.resolves.map(([review, comment]) => ({ review, comment })),
    reactions: revision.reactions.flatMap(({ location, reactions }) =>
      presentReactions(reactions).map((reaction) => ({ ...reaction, location: presentLocation(location) })),
    ),
    reviews: Object.values(revision.reviews).map((review) => presentReview(revision, review)),
    comments: threads.get(patch.revisionThread(revision.id)) ?? [],
  })
  const revisions = patch.liveRevisions(head).map(presentRevision)
  const merges = Object.entries(head.merges).map(([author, { revision, commit, timestamp: time }]) => ({
    author: didOf(author as NodeId),
    revision,
    commit,
    time,
  }))
  return { ...patchSummary(head, updatedAt), description: revisions[0]?.description ?? "", revisions, merges }
}

export const presentIdentityRevision = (
  state: identity.IdentityState,
  revision: identity.IdentityRevision,
): IdentityRevision => ({
  id: revision.id,
  parent: revision.parent,
  author: didOf(revision.author),
  createdAt: revision.timestamp,
  title: revision.title,
  description: revision.description,
  doc: publicDoc(identity.docOf(revision)),
  blob: revision.blob,
  state: revision.state,
  verdicts: Object.entries(revision.verdicts).map(([voter, signature]) => {
    const delegate = didOf(voter as NodeId)
    return signature === null ? { delegate, verdict: "reject" } : { delegate, verdict: "accept", signature }
  }),
  votesNeeded:
    revision.parent === null ? 1 : majority(identity.docOf(identity.revisionAt(state, revision.parent))),
})

/** Oldest first, without the redacted ones. */
export const listedRevisions = (state: identity.IdentityState): identity.IdentityRevision[] =>
  identity.revisionsInOrder(state).filter((revision) => revision.state.status !== "redacted")

export const presentIdentity = (state: identity.IdentityState): Identity => {
  const present = (revision: identity.IdentityRevision) => presentIdentityRevision(state, revision)
  const current = present(identity.revisionAt(state, state.head.current))
  const listed = listedRevisions(state)
  const accepts = listed
    .filter((revision) => revision.state.status !== "rejected")
    .flatMap((revision) => identity.accepters(revision).map((voter) => [didOf(voter), revision.id] as const))
  return {
    doc: current.doc,
    current,
    root: present(identity.revisionAt(state, state.head.id)),
    revisions: listed.map(present),
    heads: Object.fromEntries(accepts.filter(([did]) => current.doc.delegates.includes(did))),
  }
}

export const presentVerdict = ({ entry, rejection }: Omit<Verdict<unknown>, "state">): Explanation => ({
  id: entry.id,
  operation: isOperation(entry) ? publicOperation(entry) : null,
  outcome: rejection === undefined ? "applied" : rejection.kind === "ignored" ? "ignored" : "pruned",
  reason: rejection?.reason ?? null,
})
