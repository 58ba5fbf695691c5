/** Comments, which issues, revisions and reviews share. */
import { isDeepStrictEqual } from "node:util"
import { byBytes } from "./git.ts"
import type { Outcome, Turn } from "./history.ts"
import type { Embeds, Location } from "./values.ts"

export interface Edit {
  readonly author: string
  readonly timestamp: number
  readonly body: string
  readonly embeds: Embeds
}

export type Reactions = (readonly [node: string, emoji: string])[]

export interface Comment {
  readonly author: string
  readonly replyTo: string | null
  readonly location: Location | null
  readonly edits: Edit[]
  reactions: Reactions
  resolved: boolean
}

export interface Thread {
  /** `null` once redacted. */
  readonly comments: Record<string, Comment | null>
  readonly timeline: string[]
}

export const emptyThread = (): Thread => ({ comments: {}, timeline: [] })

export const editBy = ({ author, timestamp }: Turn, body: string, embeds: Embeds = []): Edit => ({
  author,
  timestamp,
  body,
  embeds,
})

export const reacted = (
  reactions: Reactions,
  { author }: Turn,
  { reaction, active }: { readonly reaction: string; readonly active: boolean },
): Reactions =>
  [
    ...reactions.filter((one) => !isDeepStrictEqual(one, [author, reaction])),
    ...(active ? [[author, reaction] as const] : []),
  ].sort((a, b) => byBytes(a.join(), b.join()))

export interface NewComment {
  readonly body: string
  readonly embeds: Embeds
  readonly replyTo: string | null
  readonly location?: Location | null
}

/** With no check, as for the description of an issue. */
export const put = (
  thread: Thread,
  turn: Turn,
  { body, embeds, replyTo, location = null }: NewComment,
): void => {
  const edits = [editBy(turn, body, embeds)]
  thread.comments[turn.id] = { author: turn.author, replyTo, location, edits, reactions: [], resolved: false }
  thread.timeline.push(turn.id)
}

export const comment = (thread: Thread, turn: Turn, made: NewComment): Outcome => {
  if (made.body === "" || (made.replyTo !== null && !(made.replyTo in thread.comments))) return "pruned"
  put(thread, turn, made)
  return "applied"
}

export const edit = (thread: Thread, turn: Turn, id: string, body: string, embeds: Embeds): Outcome => {
  const target = thread.comments[id]
  thread.timeline.push(turn.id)
  target?.edits.push(editBy(turn, body, embeds))
  return target ? "applied" : target === null ? "ignored" : "pruned"
}

export const redact = (thread: Thread, turn: Turn, id: string): Outcome => {
  const target = thread.comments[id]
  if (target === undefined) return "pruned"
  thread.timeline.push(turn.id)
  thread.comments[id] = null
  return target ? "applied" : "ignored"
}

/** A reaction, or the mark of being resolved. */
export const mark = (
  thread: Thread,
  turn: Turn,
  id: string,
  change: (target: Comment) => unknown,
): Outcome => {
  const target = thread.comments[id]
  if (!target) return target === null ? "ignored" : "pruned"
  change(target)
  thread.timeline.push(turn.id)
  return "applied"
}
