/** The model's objects as `rad cob show` prints them. */
import type { Document } from "./document.ts"
import { byBytes } from "./git.ts"
import type { Identity } from "./identity.ts"
import type { Issue } from "./issue.ts"
import { didOf, nodeOf } from "./keys.ts"
import type { Patch, Review, Revision } from "./patch-actions.ts"
import { byPlace } from "./places.ts"
import type { Comment, Reactions, Thread } from "./thread.ts"

const each = <A, B>(record: Readonly<Record<string, A | null>>, show: (value: A) => B) =>
  Object.fromEntries(Object.entries(record).map(([key, value]) => [key, value === null ? null : show(value)]))

/** Without the fields that are `null` or an empty list. */
const given = (fields: object): object =>
  Object.fromEntries(
    Object.entries(fields).filter(([, value]) => !["null", "[]"].includes(JSON.stringify(value))),
  )

export const byEmoji = (reactions: Reactions): { emoji: string; authors: string[] }[] =>
  [...new Set(reactions.map(([, emoji]) => emoji))].sort(byBytes).map((emoji) => ({
    emoji,
    authors: reactions.filter((one) => one[1] === emoji).map(([node]) => node),
  }))

const comment = ({ replyTo, location, ...rest }: Comment) => {
  const { body, embeds } = rest.edits.at(-1) ?? {}
  return { ...rest, body, ...given({ replyTo, location, embeds }) }
}

const thread = ({ comments, timeline }: Thread) => ({ comments: each(comments, comment), timeline })

const review = ({ author, comments, reactions, ...rest }: Review) => ({
  ...rest,
  author: { id: didOf(author) },
  comments: thread(comments),
  ...given({ reactions }),
})

const revision = ({ author, discussion, reviews, reactions, ...rest }: Revision) => ({
  ...rest,
  author: { id: didOf(author) },
  discussion: thread(discussion),
  reviews: each(reviews, review),
  reactions: reactions
    .toSorted((a, b) => byPlace(a.location, b.location))
    .flatMap((at) => byEmoji(at.reactions).map((one) => ({ location: at.location, ...one }))),
})

const document = ({ visibility, ...rest }: Document) =>
  visibility.type === "public" ? rest : { ...rest, visibility: given(visibility) }

export const shownIssue = ({ id: _id, author: _author, ...issue }: Issue): object => ({
  ...issue,
  thread: thread(issue.thread),
})

export const shownPatch = ({ id: _id, state, ...patch }: Patch): object => ({
  ...patch,
  author: { id: didOf(patch.author) },
  state: "conflicts" in state ? { ...state, conflicts: state.conflicts?.map(Object.values) } : state,
  assignees: patch.assignees.map(nodeOf),
  revisions: each(patch.revisions, revision),
})

export const shownIdentity = (identity: Identity): object => ({
  ...identity,
  revisions: each(identity.revisions, (one) => ({ ...one, doc: document(one.doc) })),
})
