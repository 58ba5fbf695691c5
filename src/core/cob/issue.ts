import * as Result from "effect/Result"
import * as Schema from "effect/Schema"
import { sortedSet } from "../bytes.ts"
import { type Did, DidFromText, type NodeId, type Oid, OidFromText } from "../ids.ts"
import { decoderOf, nullable, tagged, word } from "../json/shape.ts"
import { type Actor, actorOf, allowed, onlyBy, onlyUnchanged } from "./authority.ts"
import { Embeds, Emoji, Labels } from "./fields.ts"
import { applyEach, ignored, invalid, type Rejection, type Step } from "./reducer.ts"
import { type BuiltIn, itemOf, stateOf, withHead } from "./state.ts"
import {
  addComment,
  changeComment,
  type Comment,
  type CommentCounts,
  commentKey,
  noComments,
  putComment,
  type Threads,
} from "./thread.ts"
import { usualSpelling } from "./usual-spelling.ts"

const Lifecycle = tagged("status", { closed: { reason: word(["other", "solved"]) }, open: {} })

const IssueAction = tagged(
  "type",
  {
    assign: { assignees: Schema.Array(DidFromText) },
    edit: { title: Schema.String },
    lifecycle: { state: Lifecycle },
    label: { labels: Labels },
    comment: { body: Schema.String, replyTo: nullable(OidFromText), embeds: Schema.optionalKey(Embeds) },
    "comment.edit": { id: OidFromText, body: Schema.String, embeds: Embeds },
    "comment.redact": { id: OidFromText },
    "comment.react": { id: OidFromText, reaction: Emoji, active: Schema.Boolean },
  },
  { isNumbered: false },
)
export type IssueAction = typeof IssueAction.Type

export interface IssueHead extends CommentCounts {
  readonly id: Oid
  readonly author: NodeId
  readonly createdAt: number
  readonly title: string
  readonly state: typeof Lifecycle.Type
  readonly labels: readonly string[]
  readonly assignees: readonly Did[]
}

export type IssueState = Threads<IssueHead>

/** An issue has one thread. Its first comment, which has the issue's id, is the description. */
export const issueThread = "thread"

/** What someone who is no delegate may do. */
const authorize = (issue: IssueState, action: IssueAction, actor: Actor): Result.Result<void, Rejection> => {
  switch (action.type) {
    case "edit":
    case "lifecycle":
      return onlyBy(
        actor,
        [issue.head.author],
        "only its author or a delegate may edit, close or reopen an issue",
      )
    case "assign":
      return onlyUnchanged(issue.head.assignees, action.assignees, "only a delegate may assign an issue")
    case "label":
      return onlyUnchanged(issue.head.labels, action.labels, "only a delegate may label an issue")
    case "comment.edit":
    case "comment.redact": {
      const comment = itemOf(issue, commentKey(issueThread, action.id))
      if (comment === undefined) return invalid(`there is no comment ${action.id}`)
      if (comment === null) return ignored(`the comment ${action.id} was redacted`)
      return onlyBy(actor, [comment.author], "only its author or a delegate may edit or redact a comment")
    }
    default:
      return allowed
  }
}

const perform = (issue: IssueState, action: IssueAction, actor: Actor): Step<IssueState> => {
  switch (action.type) {
    case "edit":
      return Result.succeed(withHead(issue, { title: action.title }))
    case "lifecycle":
      return Result.succeed(withHead(issue, { state: action.state }))
    case "assign":
      return Result.succeed(withHead(issue, { assignees: sortedSet(action.assignees) }))
    case "label":
      return Result.succeed(withHead(issue, { labels: sortedSet(action.labels) }))
    case "comment":
      return addComment(issue, issueThread, action, actor)
    case "comment.edit":
      return changeComment(issue, issueThread, action.id, { change: "edit", ...action }, actor)
    case "comment.react":
      return changeComment(issue, issueThread, action.id, { change: "react", ...action }, actor)
    case "comment.redact":
      return action.id === issue.head.id
        ? invalid("the description of an issue cannot be redacted")
        : changeComment(issue, issueThread, action.id, { change: "redact" }, actor)
  }
}

const applyAll = (issue: IssueState, actions: readonly IssueAction[], actor: Actor): Step<IssueState> =>
  applyEach(issue, actions, (state, action) =>
    Result.flatMap(actor.isDelegate ? allowed : authorize(state, action, actor), () =>
      perform(state, action, actor),
    ),
  )

export const issueType: BuiltIn<IssueHead, Comment | null, IssueAction> = {
  name: "xyz.radicle.issue",
  decode: decoderOf(IssueAction),
  spell: usualSpelling,
  touches: (action) => {
    const id = action.type === "comment" ? action.replyTo : "id" in action ? action.id : undefined
    return id ? [commentKey(issueThread, id)] : []
  },
  create: ([description, ...actions], turn) =>
    Result.flatMap(actorOf(turn), (actor) => {
      if (description?.type !== "comment" || description.replyTo) {
        return invalid("an issue must begin with its description")
      }
      const empty: IssueState = stateOf({
        id: actor.id,
        author: actor.author,
        createdAt: actor.time,
        title: "",
        state: { status: "open" },
        labels: [],
        assignees: [],
        ...noComments,
      })
      return applyAll(putComment(empty, issueThread, description, actor), actions, actor)
    }),
  apply: (issue, actions, turn) => Result.flatMap(actorOf(turn), (actor) => applyAll(issue, actions, actor)),
}
