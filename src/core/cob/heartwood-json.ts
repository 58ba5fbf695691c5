/** Evaluated objects in the shape that `rad cob show` prints, for scripts and for comparison with Heartwood. */
import * as HashMap from "effect/HashMap"
import { byteOrder } from "../bytes.ts"
import { docJson } from "../identity/doc.ts"
import { docOf, type IdentityState, revisionsInOrder, type RevisionState } from "../identity/revision-tree.ts"
import { didOf, type NodeId, nodeIdOf, type Oid } from "../ids.ts"
import { plainJson } from "../json/parse.ts"
import type { CodeLocation } from "./fields.ts"
import { type IssueState, issueThread } from "./issue.ts"
import { byLocation } from "./location.ts"
import {
  ownsReviewId,
  type PatchState,
  type Review,
  reviewThread,
  type Revision,
  revisionThread,
} from "./patch/state.ts"
import { type CobState, ownTimeline } from "./state.ts"
import { byEmoji, type Comment, threadOfKey } from "./thread.ts"

type Shown = Record<string, unknown>

const sortedRecord = <A>(entries: Iterable<readonly [string, A]>, show: (value: A) => unknown): Shown =>
  Object.fromEntries(
    [...entries].sort(([a], [b]) => byteOrder(a, b)).map(([key, value]) => [key, show(value)]),
  )

const grouped = <A>(entries: Iterable<readonly [string, A]>): Map<string, A[]> => {
  const groups = new Map<string, A[]>()
  for (const [key, value] of entries) if (!groups.get(key)?.push(value)) groups.set(key, [value])
  return groups
}

const person = (node: NodeId) => ({ id: didOf(node) })

const showLocation = ({ commit, path, ...sides }: CodeLocation): Shown => ({
  commit,
  path,
  old: sides.old ?? null,
  new: sides.new ?? null,
})

const showComment = ({ author, replyTo, reactions, resolved, edits, location }: Comment): Shown => {
  const { body, embeds = [] } = edits.at(-1) ?? {}
  return {
    author,
    ...(replyTo && { replyTo }),
    reactions,
    resolved,
    body,
    edits,
    ...(location && { location: showLocation(location) }),
    ...(embeds.length > 0 && { embeds }),
  }
}

const threadsOf = (state: CobState<unknown, Comment | null>): ((thread: string) => Shown) => {
  const timelines = grouped(state.timeline)
  const comments = grouped(
    [...HashMap.entries(state.items)].map(([key, item]) => [
      threadOfKey(key),
      [key.slice(-40), item] as const,
    ]),
  )
  return (thread) => ({
    comments: sortedRecord(comments.get(thread) ?? [], (comment) => comment && showComment(comment)),
    timeline: timelines.get(thread) ?? [],
  })
}

const timelineOf = (state: CobState<unknown, unknown>): Oid[] =>
  grouped(state.timeline).get(ownTimeline) ?? []

export const showIssue = (issue: IssueState): Shown => {
  const { assignees, title, state, labels } = issue.head
  return { assignees, title, state, labels, thread: threadsOf(issue)(issueThread) }
}

export const showPatch = (patch: PatchState): Shown => {
  const thread = threadsOf(patch)
  const showReview = (
    revision: Revision,
    { id, author, verdict, summary, labels, reactions, timestamp }: Review,
  ): Shown => ({
    id,
    author: person(author),
    verdict,
    summary,
    comments: ownsReviewId(patch.head, revision, id)
      ? thread(reviewThread(id))
      : { comments: {}, timeline: [] },
    labels,
    ...(reactions.length > 0 && { reactions }),
    timestamp,
  })
  const showRevision = (revision: Revision): Shown => ({
    id: revision.id,
    author: person(revision.author),
    description: revision.description,
    base: revision.base,
    oid: revision.oid,
    discussion: thread(revisionThread(revision.id)),
    reviews: sortedRecord(Object.entries(revision.reviews), (review) => showReview(revision, review)),
    timestamp: revision.timestamp,
    resolves: revision.resolves,
    reactions: revision.reactions
      .toSorted((a, b) => byLocation(a.location, b.location))
      .flatMap(({ location, reactions }) =>
        byEmoji(reactions).map((reaction) => ({ location: location && showLocation(location), ...reaction })),
      ),
  })
  const { head } = patch
  return {
    title: head.title,
    author: person(head.author),
    state: head.state,
    target: head.target,
    labels: head.labels,
    merges: sortedRecord(Object.entries(head.merges), (merge) => merge),
    revisions: sortedRecord(Object.entries(head.revisions), (revision) => revision && showRevision(revision)),
    assignees: head.assignees.map(nodeIdOf),
    timeline: timelineOf(patch),
    reviews: sortedRecord(Object.entries(head.reviews), (place) => place),
  }
}

const causeNames = { vote: "Vote", parent: "Parent", author: "Author" } as const

const showRevisionState = (state: RevisionState): unknown =>
  "cause" in state
    ? { [state.status]: state.cause === "sibling" ? { Sibling: state.sibling } : causeNames[state.cause] }
    : state.status

export const showIdentity = (identity: IdentityState): Shown => ({
  current: identity.head.current,
  root: identity.head.id,
  revisions: sortedRecord(
    revisionsInOrder(identity).map((revision) => [revision.id, revision] as const),
    (revision) => ({
      id: revision.id,
      blob: revision.blob,
      title: revision.title,
      state: showRevisionState(revision.state),
      description: revision.description,
      author: person(revision.author),
      doc: plainJson(docJson(docOf(revision))),
      timestamp: revision.timestamp,
      parent: revision.parent,
      verdicts: sortedRecord(Object.entries(revision.verdicts), (verdict) =>
        verdict === null ? "Reject" : { Accept: verdict },
      ),
      children: revision.children,
    }),
  ),
  timeline: timelineOf(identity),
})
