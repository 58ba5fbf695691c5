import * as Effect from "effect/Effect"
import { CommentEdit, NewComment, NewReaction } from "../../api/discussion.ts"
import { checked } from "../../api/input.ts"
import { IssueClosing, IssueEdit, IssueQuery, type Issues, NewIssue } from "../../api/issues.ts"
import { sortedSet } from "../../core/bytes.ts"
import { type IssueHead, issueThread, issueType } from "../../core/cob/issue.ts"
import { InvalidInput } from "../../core/errors.ts"
import { didOf } from "../../core/ids.ts"
import { writeOperation } from "../write/write-operation.ts"
import type { WriteContext } from "../write/write-context.ts"
import { objectCapabilities, triageSamples } from "./capabilities.ts"
import type { RepoContext } from "./context.ts"
import { makeDiscussions } from "./discussion.ts"
import { attach, unlessEmpty } from "./embeds.ts"
import { findComment, findObject, type Found } from "./lookup.ts"
import { issueSummary, lastText, presentIssue } from "../../protocol/present.ts"

const type = issueType.name

const checkedIssue = checked(NewIssue, "issue")
const checkedEdit = checked(IssueEdit, "edit")
const checkedClosing = checked(IssueClosing, "reason")
const checkedQuery = checked(IssueQuery, "query")
const checkedComment = checked(NewComment, "comment")
const checkedCommentEdit = checked(CommentEdit, "comment")
const checkedReaction = checked(NewReaction, "reaction")

/** The default is the description. */
const commentOf = ({ key, head }: Found<IssueHead>, { rows }: WriteContext, id: string = head.id) =>
  findComment(rows, key, [issueThread], id)

const editOf = Effect.fnUntraced(function* (
  issue: Found<IssueHead>,
  writeContext: WriteContext,
  id: string | undefined,
  edit: Partial<CommentEdit>,
) {
  const comment = yield* commentOf(issue, writeContext, id)
  const { list, files } = yield* attach(writeContext, edit.embeds, comment.edits.at(-1)?.embeds)
  const body = edit.body ?? lastText(comment.edits)
  return { actions: [{ type: "comment.edit", id: comment.id, body, embeds: list }], embeds: files }
})

const writeRoot = Effect.fnUntraced(function* (writeContext: WriteContext, input: unknown) {
  const { title, description = "", labels = [], assignees = [], embeds } = yield* checkedIssue(input)
  const { list, files } = yield* attach(writeContext, embeds)
  const actions = [
    { type: "comment", body: description, embeds: unlessEmpty(list) },
    { type: "edit", title },
    ...(assignees.length > 0 ? [{ type: "assign", assignees: sortedSet(assignees) }] : []),
    ...(labels.length > 0 ? [{ type: "label", labels: sortedSet(labels) }] : []),
  ]
  return yield* writeOperation(writeContext, { type, message: "Create issue", actions, embeds: files })
})

const planComment = Effect.fnUntraced(function* (
  issue: Found<IssueHead>,
  writeContext: WriteContext,
  input: unknown,
) {
  const { body, embeds, replyTo: parent } = yield* checkedComment(input)
  const replyTo = parent === undefined ? issue.head.id : (yield* commentOf(issue, writeContext, parent)).id
  const { list, files } = yield* attach(writeContext, embeds)
  const actions = [{ type: "comment", body, replyTo, embeds: unlessEmpty(list) }]
  return { message: "Comment", actions, embeds: files }
})

export const makeIssues = (context: RepoContext): Issues<"effect"> => {
  const kind = { type, statuses: ["open", "closed"] as const, summary: issueSummary, present: presentIssue }
  const { readNew, list, change, ...shared } = makeDiscussions(context, kind)
  const lifecycle = (state: object) => ({ message: "Lifecycle", actions: [{ type: "lifecycle", state }] })

  return {
    ...shared,
    list: (query = {}) => Effect.flatMap(checkedQuery(query), list),

    capabilities: Effect.fnUntraced(function* (id) {
      const { key, head } = yield* Effect.andThen(
        context.open,
        findObject<IssueHead>(context.rows, context.id, type, id),
      )
      return yield* objectCapabilities(context, key, {
        comment: { type: "comment", body: "text" },
        react: { type: "comment.react", id: head.id, reaction: "👍", active: true },
        edit: { type: "edit", title: "title" },
        lifecycle: { type: "lifecycle", state: { status: "open" } },
        ...triageSamples(head, didOf(context.registry.signer.id)),
      })
    }),

    open: (input) =>
      context.submit({
        run: (writeContext) =>
          Effect.flatMap(writeRoot(writeContext, input), (id) => readNew(writeContext.rows, id)),
      }),

    edit: (id, input) =>
      change(
        id,
        Effect.fnUntraced(function* (issue, writeContext) {
          const { title, description: body, embeds } = yield* checkedEdit(input)
          const text =
            (body ?? embeds) === undefined
              ? undefined
              : yield* editOf(issue, writeContext, undefined, { body, embeds })
          const actions = [
            ...(title === undefined ? [] : [{ type: "edit", title }]),
            ...(text?.actions ?? []),
          ]
          if (actions.length === 0)
            return yield* new InvalidInput({ message: "Give a title, a description or files to change." })
          return { message: "Edit", actions, embeds: text?.embeds }
        }),
      ),

    close: (id, input = {}) =>
      change(id, () =>
        Effect.map(checkedClosing(input), ({ reason = "other" }) => lifecycle({ status: "closed", reason })),
      ),

    reopen: (id) => change(id, () => Effect.succeed(lifecycle({ status: "open" }))),

    comment: (id, input) => change(id, (issue, writeContext) => planComment(issue, writeContext, input)),

    editComment: (id, comment, input) =>
      change(
        id,
        Effect.fnUntraced(function* (issue, writeContext) {
          return {
            message: "Edit comment",
            ...(yield* editOf(issue, writeContext, comment ?? "", yield* checkedCommentEdit(input))),
          }
        }),
      ),

    redactComment: (id, comment) =>
      change(id, (issue, writeContext) =>
        Effect.map(commentOf(issue, writeContext, comment), (found) => ({
          message: "Redact comment",
          actions: [{ type: "comment.redact", id: found.id }],
        })),
      ),

    react: (id, input) =>
      change(
        id,
        Effect.fnUntraced(function* (issue, writeContext) {
          const { emoji: reaction, to, active = true } = yield* checkedReaction(input)
          const comment = yield* commentOf(issue, writeContext, to)
          return { message: "React", actions: [{ type: "comment.react", id: comment.id, reaction, active }] }
        }),
      ),
  }
}
