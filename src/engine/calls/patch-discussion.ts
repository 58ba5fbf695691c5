/** Comments and reactions on a patch. */
import * as Effect from "effect/Effect"
import { CommentEdit, type Embed } from "../../api/discussion.ts"
import { checked } from "../../api/input.ts"
import { NewPatchComment, NewPatchReaction, type Patches } from "../../api/patches.ts"
import type { PatchAction } from "../../core/cob/patch/action.ts"
import { liveRevisions, type PatchHead, reviewThread, revisionThread } from "../../core/cob/patch/state.ts"
import type { Oid } from "../../core/ids.ts"
import type { Change, Plan } from "./discussion.ts"
import { attach } from "./embeds.ts"
import { commentsWith, findComment, type FoundComment, theOnly } from "./lookup.ts"
import { allThreads, commentOf, liveReviews, placeOf, reviewOf, revisionOf } from "./patch-parts.ts"

type Calls = Pick<Patches<"effect">, "comment" | "editComment" | "redactComment" | "react">

const checkedComment = checked(NewPatchComment, "comment")
const checkedCommentEdit = checked(CommentEdit, "comment")
const checkedReaction = checked(NewPatchReaction, "reaction")

/** Heartwood's commit messages, which are part of an operation's id. */
const messages = {
  revision: { edit: "Edit comment", redact: "Redact comment", react: "React comment" },
  review: { edit: "Edit review comment", redact: "Redact review comment", react: "React to review comment" },
} as const

type CommentChange =
  | { readonly verb: "edit"; readonly body: string; readonly embeds: readonly Embed[] }
  | { readonly verb: "redact" }
  | { readonly verb: "react"; readonly reaction: string; readonly active: boolean }

/** The comments of reviews and of revisions have the same actions, under two names. */
const changeOf = (comment: FoundComment, { verb, ...fields }: CommentChange): Plan<PatchAction> => {
  const { on, id } = placeOf(comment.thread)
  const action = { type: `${on}.comment.${verb}`, [on]: id, comment: comment.id, ...fields }
  return { message: messages[on][verb], actions: [action as PatchAction] }
}

export const makePatchDiscussion = (change: Change<PatchHead, PatchAction>): Calls => ({
  comment: (id, input) =>
    change(
      id,
      Effect.fnUntraced(function* ({ key, head }, context) {
        const { body, embeds, replyTo, revision, review, location } = yield* checkedComment(input)
        const thread = review
          ? reviewThread((yield* reviewOf(head, review)).id)
          : revisionThread((yield* revisionOf(head, revision)).id)
        const searched = (review ?? revision) ? [thread] : allThreads(head)
        const parent =
          replyTo === undefined ? undefined : yield* findComment(context.rows, key, searched, replyTo)
        const { on, id: place } = placeOf(parent?.thread ?? thread)
        const { list, files } = yield* attach(context, embeds)
        const text = { body, location, embeds: list }
        const action: PatchAction =
          on === "review"
            ? { type: "review.comment", review: place, reply_to: parent?.id, ...text }
            : { type: "revision.comment", revision: place, replyTo: parent?.id, ...text }
        return { message: on === "review" ? "Review comment" : "Comment", actions: [action], embeds: files }
      }),
    ),

  editComment: (id, comment, input) =>
    change(
      id,
      Effect.fnUntraced(function* (patch, context) {
        const { body, embeds } = yield* checkedCommentEdit(input)
        const found = yield* commentOf(context.rows, patch, comment)
        const { list, files } = yield* attach(context, embeds, found.edits.at(-1)?.embeds)
        return { ...changeOf(found, { verb: "edit", body, embeds: list }), embeds: files }
      }),
    ),

  redactComment: (id, comment) =>
    change(id, (patch, { rows }) =>
      Effect.map(commentOf(rows, patch, comment), (found) => changeOf(found, { verb: "redact" })),
    ),

  react: (id, input) =>
    change(
      id,
      Effect.fnUntraced(function* ({ key, head }, { rows }) {
        const { emoji: reaction, active = true, location, ...rest } = yield* checkedReaction(input)
        const to = rest.to ?? (yield* revisionOf(head, undefined)).id
        const onRevision = (revision: Oid): Plan<PatchAction> => ({
          message: "React",
          actions: [{ type: "revision.react", revision, location, reaction, active }],
        })
        const onReview = (review: Oid): Plan<PatchAction> => ({
          message: "React to review",
          actions: [{ type: "review.react", review, reaction, active }],
        })
        const comments = yield* commentsWith(rows, key, allThreads(head), to)
        const target = yield* theOnly("revision, review or comment", to, [
          ...liveRevisions(head).map((revision) => ({ id: revision.id, plan: onRevision(revision.id) })),
          ...liveReviews(head).map((review) => ({ id: review.id, plan: onReview(review.id) })),
          ...comments.map((comment) => ({
            id: comment.id,
            plan: changeOf(comment, { verb: "react", reaction, active }),
          })),
        ])
        return target.plan
      }),
    ),
})
