/** Issues: who may do what, and what each action does. */
import { isDeepStrictEqual } from "node:util"
import type { Outcome, Rules, Turn } from "./history.ts"
import type { Rights } from "./rights.ts"
import * as threads from "./thread.ts"
import {
  actionIn,
  did,
  embeds,
  nullable,
  object,
  oid,
  oneOf,
  optional,
  reacting,
  setOf,
  shape,
  text,
} from "./values.ts"

export const issueType = "xyz.radicle.issue"

const lifecycle = (json: unknown) =>
  object(json).status === "open"
    ? ({ status: "open" } as const)
    : shape({ status: oneOf("closed"), reason: oneOf("solved", "other") })(json)

export const issueAction = actionIn({
  edit: { title: text },
  lifecycle: { state: lifecycle },
  assign: { assignees: setOf(did) },
  label: { labels: setOf(text) },
  comment: { body: text, replyTo: nullable(oid), embeds: optional(embeds, []) },
  "comment.edit": { id: oid, body: text, embeds },
  "comment.redact": { id: oid },
  "comment.react": { id: oid, ...reacting },
})
type Action = ReturnType<typeof issueAction>

export interface Issue {
  readonly id: string
  readonly author: string
  title: string
  state: ReturnType<typeof lifecycle>
  labels: string[]
  assignees: string[]
  readonly thread: threads.Thread
}

/** For anyone but a delegate: nothing if the action may go on. */
const objection = (issue: Issue, next: Action, { author }: Turn): Outcome | undefined => {
  const only = (isAllowed: boolean) => (isAllowed ? undefined : "pruned")
  switch (next.type) {
    case "edit":
    case "lifecycle":
      return only(author === issue.author)
    case "assign":
      return only(isDeepStrictEqual(next.assignees, issue.assignees))
    case "label":
      return only(isDeepStrictEqual(next.labels, issue.labels))
    case "comment.edit":
    case "comment.redact": {
      const target = issue.thread.comments[next.id]
      return target === null ? "ignored" : only(author === target?.author)
    }
    default:
      return undefined
  }
}

const act = (issue: Issue, next: Action, turn: Turn): Outcome => {
  const { thread } = issue
  switch (next.type) {
    case "comment":
      return threads.comment(thread, turn, next)
    case "comment.edit":
      return threads.edit(thread, turn, next.id, next.body, next.embeds)
    case "comment.redact":
      return next.id === issue.id ? "pruned" : threads.redact(thread, turn, next.id)
    case "comment.react":
      return threads.mark(
        thread,
        turn,
        next.id,
        (it) => (it.reactions = threads.reacted(it.reactions, turn, next)),
      )
    default: {
      const { type: _, ...replaced } = next
      Object.assign(issue, replaced)
      return "applied"
    }
  }
}

export const issueRules = (rights: Rights): Rules<Issue, Action> => ({
  action: issueAction,
  create: ([first, ...others], turn) => {
    if (first?.type !== "comment" || first.replyTo !== null) return undefined
    const { id, author } = turn
    const thread = threads.emptyThread()
    threads.put(thread, turn, first)
    return [{ id, author, title: "", state: { status: "open" }, labels: [], assignees: [], thread }, others]
  },
  admit: (_, turn) => rights.namesDocument(turn),
  act: (issue, next, turn) =>
    (rights.isDelegate(turn) ? undefined : objection(issue, next, turn)) ?? act(issue, next, turn),
})
