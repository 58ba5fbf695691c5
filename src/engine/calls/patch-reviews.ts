/** Reviews of a patch, and the marks on their comments. */
import * as Effect from "effect/Effect"
import { checked } from "../../api/input.ts"
import { NewReview, type Patches, ReviewEdit } from "../../api/patches.ts"
import type { PatchAction } from "../../core/cob/patch/action.ts"
import { patchType } from "../../core/cob/patch/patch.ts"
import type { PatchHead } from "../../core/cob/patch/state.ts"
import { InvalidInput, NotFound } from "../../core/errors.ts"
import type { Oid } from "../../core/ids.ts"
import { lastText } from "../../protocol/present.ts"
import type { WriteContext } from "../write/write-context.ts"
import { writeOperation } from "../write/write-operation.ts"
import type { RepoContext } from "./context.ts"
import type { Change, Plan } from "./discussion.ts"
import { attach } from "./embeds.ts"
import { findObject } from "./lookup.ts"
import { commentOf, placeOf, reviewOf, revisionOf } from "./patch-parts.ts"

type Calls = Pick<Patches<"effect">, "review" | "editReview" | "redactReview" | "resolve" | "unresolve">

const checkedReview = checked(NewReview, "review")
const checkedEdit = checked(ReviewEdit, "review")

const writeTo = (context: WriteContext, { id }: PatchHead, plan: Plan<PatchAction>) =>
  writeOperation(context, { ...plan, type: patchType, object: id })

/** A comment has the id of its operation, so each needs one of its own. */
const addComments = (
  context: WriteContext,
  patch: PatchHead,
  review: Oid,
  comments: (typeof NewReview.Type)["comments"] = [],
) =>
  Effect.forEach(comments, (comment) =>
    writeTo(context, patch, {
      message: "Review comment",
      actions: [{ type: "review.comment", review, ...comment, embeds: [] }],
    }),
  )

export const makePatchReviews = (repository: RepoContext, change: Change<PatchHead, PatchAction>): Calls => {
  const find = ({ rows }: WriteContext, id: string) =>
    findObject<PatchHead>(rows, repository.id, patchType.name, id)

  const resolution = (verb: "resolve" | "unresolve", message: string) => (id: string, wanted: string) =>
    change(
      id,
      Effect.fnUntraced(function* (patch, { rows }) {
        const { id: comment, thread } = yield* commentOf(rows, patch, wanted)
        const { on, id: review } = placeOf(thread)
        if (on === "review")
          return { message, actions: [{ type: `review.comment.${verb}`, review, comment }] }
        return yield* new NotFound({
          message: `The comment ${comment} is in no review, and only a review's comments can be resolved.`,
        })
      }),
    )

  return {
    review: (id, input) =>
      repository.write(
        Effect.fnUntraced(function* (context) {
          const { head } = yield* find(context, id)
          const { revision: wanted, verdict, summary, labels, comments } = yield* checkedReview(input)
          if (!verdict && summary === undefined && !comments?.length)
            return yield* new InvalidInput({ message: "A review needs a verdict or a summary, or comments." })
          const { id: revision } = yield* revisionOf(head, wanted)
          const review = yield* writeTo(context, head, {
            message: "Review",
            actions: [{ type: "review", revision, summary, verdict, labels }],
          })
          return yield* Effect.as(addComments(context, head, review, comments), review)
        }),
      ),

    editReview: (id, review, input) =>
      repository.write(
        Effect.fnUntraced(function* (context) {
          const { head } = yield* find(context, id)
          const found = yield* reviewOf(head, review)
          const { comments, ...edit } = yield* checkedEdit(input)
          const [added] = yield* addComments(context, head, found.id, comments)
          if (added && Object.values(edit).every((value) => value === undefined)) return added
          const { verdict = found.verdict, summary = lastText(found.summary), labels = found.labels } = edit
          const { list, files } = yield* attach(context, edit.embeds, found.summary.at(-1)?.embeds)
          return yield* writeTo(context, head, {
            message: "Edit review",
            actions: [{ type: "review.edit.v2", review: found.id, summary, verdict, labels, embeds: list }],
            embeds: files,
          })
        }),
      ),

    redactReview: (id, review) =>
      change(id, ({ head }) =>
        Effect.map(reviewOf(head, review), (found) => ({
          message: "Redact review",
          actions: [{ type: "review.redact", review: found.id }],
        })),
      ),

    resolve: resolution("resolve", "Resolve review comment"),
    unresolve: resolution("unresolve", "Unresolve review comment"),
  }
}
