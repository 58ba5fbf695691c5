/** Comments. An object keeps those of all its threads among its items, with `null` for a redacted one. */
import * as HashMap from "effect/HashMap"
import * as Result from "effect/Result"
import { byteOrder, sortedSet } from "../bytes.ts"
import type { NodeId, Oid } from "../ids.ts"
import type { CodeLocation } from "./fields.ts"
import { ignored, invalid, type Step } from "./reducer.ts"
import { type CobState, itemOf, noted, withHead, withItem } from "./state.ts"

/** Which operation is acting, by whom and when. */
export interface Stamp {
  readonly id: Oid
  readonly author: NodeId
  readonly time: number
}

export interface Text {
  readonly body: string
  readonly embeds?: readonly { readonly name: string; readonly content: string }[] | undefined
}

export interface Edit extends Required<Text> {
  readonly author: NodeId
  readonly timestamp: number
}

export type Reactions = readonly (readonly [author: NodeId, emoji: string])[]

export interface Comment {
  readonly id: Oid
  /** Its place among all the comments of the object, in evaluation order. */
  readonly position: number
  readonly author: NodeId
  readonly replyTo: Oid | null
  readonly location: CodeLocation | null
  /** The original text comes first. */
  readonly edits: readonly Edit[]
  readonly reactions: Reactions
  readonly resolved: boolean
}

export interface CommentCounts {
  readonly commentsMade: number
  readonly commentsRedacted: number
}

export type Threads<Head extends CommentCounts> = CobState<Head, Comment | null>

export const noComments: CommentCounts = { commentsMade: 0, commentsRedacted: 0 }

export const commentKey = (thread: string, comment: Oid): string => `${thread}/${comment}`

export const threadOfKey = (key: string): string => key.slice(0, key.lastIndexOf("/"))

export const editOf = ({ author, time }: Stamp, { body, embeds = [] }: Text): Edit => ({
  author,
  timestamp: time,
  body,
  embeds,
})

export interface React {
  readonly reaction: string
  readonly active: boolean
}

export const withReaction = (
  reactions: Reactions,
  author: NodeId,
  { reaction, active }: React,
): Reactions => {
  const others = reactions.filter(([by, emoji]) => by !== author || emoji !== reaction)
  return active
    ? [...others, [author, reaction] as const].sort((a, b) => byteOrder(a.join(""), b.join("")))
    : others
}

export interface NewComment extends Text {
  readonly replyTo?: Oid | null | undefined
  readonly location?: CodeLocation | null | undefined
}

/** Adds a comment without any check, as the description of an issue is added. */
export const putComment = <Head extends CommentCounts>(
  state: Threads<Head>,
  thread: string,
  comment: NewComment,
  stamp: Stamp,
): Threads<Head> => {
  const key = commentKey(thread, stamp.id)
  // A second comment in one operation has the same id, and overwrites the first.
  const position = itemOf(state, key)?.position ?? state.head.commentsMade
  const counts = { commentsMade: Math.max(state.head.commentsMade, position + 1) } as Partial<Head>
  return withItem(noted(withHead(state, counts), thread, stamp.id), key, {
    id: stamp.id,
    position,
    author: stamp.author,
    replyTo: comment.replyTo ?? null,
    location: comment.location ?? null,
    edits: [editOf(stamp, comment)],
    reactions: [],
    resolved: false,
  })
}

/** A reply may follow a redacted comment, but not an unknown one. */
export const addComment = <Head extends CommentCounts>(
  state: Threads<Head>,
  thread: string,
  comment: NewComment,
  stamp: Stamp,
): Step<Threads<Head>> => {
  if (comment.body === "") return invalid("a comment cannot be empty")
  if (comment.replyTo && itemOf(state, commentKey(thread, comment.replyTo)) === undefined) {
    return invalid(`there is no comment ${comment.replyTo} to reply to`)
  }
  return Result.succeed(putComment(state, thread, comment, stamp))
}

export type CommentChange =
  | ({ readonly change: "edit" } & Text)
  | ({ readonly change: "react" } & React)
  | { readonly change: "redact" | "resolve" | "unresolve" }

const changed = (comment: Comment, change: CommentChange, stamp: Stamp): Comment | null => {
  switch (change.change) {
    case "edit":
      return { ...comment, edits: [...comment.edits, editOf(stamp, change)] }
    case "react":
      return { ...comment, reactions: withReaction(comment.reactions, stamp.author, change) }
    case "redact":
      return null
    default:
      return { ...comment, resolved: change.change === "resolve" }
  }
}

/** A change that lost the race with a redaction is dropped. Heartwood's timeline still shows some of those. */
export const changeComment = <Head extends CommentCounts>(
  state: Threads<Head>,
  thread: string,
  id: Oid,
  change: CommentChange,
  stamp: Stamp,
): Step<Threads<Head>> => {
  const key = commentKey(thread, id)
  const comment = itemOf(state, key)
  const next = noted(state, thread, stamp.id)
  if (comment === undefined)
    return invalid(`there is no comment ${id}`, change.change === "edit" ? next : state)
  if (comment === null) {
    return ignored(
      `the comment ${id} was redacted`,
      ["edit", "redact"].includes(change.change) ? next : state,
    )
  }
  const item = changed(comment, change, stamp)
  const counts = { commentsRedacted: next.head.commentsRedacted + 1 } as Partial<Head>
  return Result.succeed(withItem(item === null ? withHead(next, counts) : next, key, item))
}

/** The comments of threads that are no longer shown count as redacted. */
export const withoutThreads = <Head extends CommentCounts>(
  state: Threads<Head>,
  threads: readonly string[],
): Threads<Head> => {
  const gone = HashMap.filter(state.items, (item, key) => item !== null && threads.includes(threadOfKey(key)))
  return withHead(state, {
    commentsRedacted: state.head.commentsRedacted + HashMap.size(gone),
  } as Partial<Head>)
}

export const byEmoji = (reactions: Reactions): { emoji: string; authors: NodeId[] }[] =>
  sortedSet(reactions.map(([, emoji]) => emoji)).map((emoji) => ({
    emoji,
    authors: reactions.filter((reaction) => reaction[1] === emoji).map(([author]) => author),
  }))
