import * as Effect from "effect/Effect"
import { CommentEdit, NewComment, NewReaction } from "../../api/discussion.ts"
import { checked } from "../../api/input.ts"
import { type Issue, IssueClosing, IssueEdit, IssueQuery, type Issues, NewIssue } from "../../api/issues.ts"
import { type IssueAction, type IssueHead, issueThread, issueType } from "../../core/cob/issue.ts"
import { InvalidInput } from "../../core/errors.ts"
import { didOf } from "../../core/ids.ts"
import { writeOperation } from "../write/write-operation.ts"
import type { WriteContext } from "../write/write-context.ts"
import { objectCapabilities, triageSamples } from "./capabilities.ts"
import { commentCapabilities } from "./comment-capabilities.ts"
import type { RepoContext } from "./context.ts"
import { makeDiscussions, type Plan } from "./discussion.ts"
import { attach } from "./embeds.ts"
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
  context: WriteContext,
  id: string | undefined,
  edit: Partial<CommentEdit>,
) {
  const comment = yield* commentOf(issue, context, id)
  const { list, files } = yield* attach(context, edit.embeds, comment.edits.at(-1)?.embeds)
  const body = edit.body ?? lastText(comment.edits)
  const actions: IssueAction[] = [{ type: "comment.edit", id: comment.id, body, embeds: list }]
  return { actions, embeds: files }
})

const writeRoot = Effect.fnUntraced(function* (context: WriteContext, input: unknown) {
  const { title, description = "", labels = [], assignees = [], embeds } = yield* checkedIssue(input)
  const { list, files } = yield* attach(context, embeds)
  const actions: IssueAction[] = [
    { type: "comment", body: description, embeds: list },
    { type: "edit", title },
  ]
  if (assignees.length > 0) actions.push({ type: "assign", assignees })
  if (labels.length > 0) actions.push({ type: "label", labels })
  return yield* writeOperation(context, { type: issueType, message: "Create issue", actions, embeds: files })
})

const planComment = Effect.fnUntraced(function* (
  issue: Found<IssueHead>,
  context: WriteContext,
  input: unknown,
) {
  const { body, embeds, replyTo: parent } = yield* checkedComment(input)
  const replyTo = parent === undefined ? issue.head.id : (yield* commentOf(issue, context, parent)).id
  const { list, files } = yield* attach(context, embeds)
  const actions: IssueAction[] = [{ type: "comment", body, replyTo, embeds: list }]
  return { message: "Comment", actions, embeds: files }
})

export const makeIssues = (repo: RepoContext): Issues<"effect"> => {
  const kind = {
    type: issueType,
    statuses: ["open", "closed"] as const,
    summary: issueSummary,
    present: presentIssue,
    texts: ({ title, description, comments }: Issue) => [
      title,
      description,
      ...comments.map(({ body }) => body),
    ],
  }
  const { readNew, list, watchList, change, ...shared } = makeDiscussions(repo, kind)
  const lifecycle = (state: IssueHead["state"]): Plan<IssueAction> => ({
    message: "Lifecycle",
    actions: [{ type: "lifecycle", state }],
  })

  return {
    ...shared,
    list: (query = {}) => Effect.flatMap(checkedQuery(query), list),
    watchList: (query = {}) => watchList(checkedQuery(query)),

    capabilities: Effect.fnUntraced(function* (id) {
      const { key, head } = yield* Effect.andThen(
        repo.open,
        findObject<IssueHead>(repo.rows, repo.id, type, id),
      )
      return yield* objectCapabilities(repo, key, {
        comment: { type: "comment", body: "text" },
        react: { type: "comment.react", id: head.id, reaction: "👍", active: true },
        edit: { type: "edit", title: "title" },
        lifecycle: { type: "lifecycle", state: { status: "open" } },
        ...triageSamples(head, didOf(repo.registry.signer.id)),
      })
    }),

    commentCapabilities: Effect.fnUntraced(function* (id) {
      const { key } = yield* Effect.andThen(repo.open, findObject(repo.rows, repo.id, type, id))
      return yield* commentCapabilities(repo, key, [issueThread], (comment) => ({
        edit: { type: "comment.edit", id: comment.id, body: "text", embeds: [] },
        redact: { type: "comment.redact", id: comment.id },
      }))
    }),

    open: (input) =>
      repo.submit({
        run: (context) => Effect.flatMap(writeRoot(context, input), (id) => readNew(context.rows, id)),
      }),

    edit: (id, input) =>
      change(
        id,
        Effect.fnUntraced(function* (issue, context) {
          const { title, description: body, embeds } = yield* checkedEdit(input)
          const text =
            (body ?? embeds) === undefined
              ? undefined
              : yield* editOf(issue, context, undefined, { body, embeds })
          const actions: IssueAction[] = [
            ...(title === undefined ? [] : [{ type: "edit", title } as const]),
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

    comment: (id, input) => change(id, (issue, context) => planComment(issue, context, input)),

    editComment: (id, comment, input) =>
      change(
        id,
        Effect.fnUntraced(function* (issue, context) {
          return {
            message: "Edit comment",
            ...(yield* editOf(issue, context, comment ?? "", yield* checkedCommentEdit(input))),
          }
        }),
      ),

    redactComment: (id, comment) =>
      change(id, (issue, context) =>
        Effect.map(commentOf(issue, context, comment), (found) => ({
          message: "Redact comment",
          actions: [{ type: "comment.redact", id: found.id }],
        })),
      ),

    react: (id, input) =>
      change(
        id,
        Effect.fnUntraced(function* (issue, context) {
          const { emoji: reaction, to, active = true } = yield* checkedReaction(input)
          const comment = yield* commentOf(issue, context, to)
          return { message: "React", actions: [{ type: "comment.react", id: comment.id, reaction, active }] }
        }),
      ),
  }
}
