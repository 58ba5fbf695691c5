import * as Effect from "effect/Effect"
import { checked, checkedId } from "../../api/input.ts"
import { type Patch, PatchEdit, type Patches, PatchLifecycle, PatchQuery } from "../../api/patches.ts"
import type { PatchAction } from "../../core/cob/patch/action.ts"
import { patchType } from "../../core/cob/patch/patch.ts"
import type { PatchHead } from "../../core/cob/patch/state.ts"
import { InvalidInput } from "../../core/errors.ts"
import { didOf, type Oid } from "../../core/ids.ts"
import { patchOfRevision } from "../views/listings.ts"
import { objectCapabilities, triageSamples } from "./capabilities.ts"
import { commentCapabilities } from "./comment-capabilities.ts"
import type { RepoContext } from "./context.ts"
import { makeDiscussions } from "./discussion.ts"
import { attach } from "./embeds.ts"
import { candidatesShownMax, findObject, theOnly } from "./lookup.ts"
import { makePatchCommits, targetOf } from "./patch-commits.ts"
import { makePatchDiscussion } from "./patch-discussion.ts"
import { allThreads, placeOf, revisionOf } from "./patch-parts.ts"
import { makePatchReviews } from "./patch-reviews.ts"
import { lastText, patchSummary, presentPatch } from "../../protocol/present.ts"

const type = patchType.name
const statuses = ["open", "draft", "archived", "merged"] as const

const checkedQuery = checked(PatchQuery, "query")
const checkedEdit = checked(PatchEdit, "edit")
const checkedState = checked(PatchLifecycle, "state")

const textsOf = ({ title, revisions }: Patch): string[] => [
  title,
  ...revisions.flatMap(({ description, comments, reviews }) => [
    description,
    ...reviews.map(({ summary }) => summary),
    ...[...comments, ...reviews.flatMap((review) => review.comments)].map(({ body }) => body),
  ]),
]

export const makePatches = (context: RepoContext): Patches<"effect"> => {
  const { id: repo, rows, open } = context
  const { readNew, list, watchList, change, ...shared } = makeDiscussions(context, {
    type: patchType,
    statuses,
    summary: patchSummary,
    present: presentPatch,
    texts: textsOf,
  })

  return {
    ...shared,
    ...makePatchCommits(context, readNew),
    ...makePatchDiscussion(change),
    ...makePatchReviews(context, change),
    list: (query = {}) => Effect.flatMap(checkedQuery(query), list),
    watchList: (query = {}) => watchList(checkedQuery(query)),

    locate: Effect.fnUntraced(function* (revision) {
      const startingWith = yield* Effect.andThen(open, checkedId(revision))
      const found = yield* patchOfRevision.entries(rows, [repo], { startingWith, limit: candidatesShownMax })
      const { id, patch } = yield* theOnly(
        "revision",
        startingWith,
        found.map(([id, patch]) => ({ id, patch })),
      )
      return { patch, revision: id as Oid }
    }),

    capabilities: Effect.fnUntraced(function* (id, wanted) {
      const { key, head } = yield* Effect.andThen(open, findObject<PatchHead>(rows, repo, type, id))
      const { id: revision, oid, base } = yield* revisionOf(head, wanted)
      const samples = {
        comment: { type: "revision.comment", revision, body: "text" },
        react: { type: "revision.react", revision, reaction: "👍", active: true },
        revise: { type: "revision", description: "", base, oid },
        review: { type: "review", revision, verdict: "accept" },
        edit: { type: "edit", title: "title", target: head.target },
        lifecycle: { type: "lifecycle", state: { status: "open" } },
        ...triageSamples(head, didOf(context.registry.signer.id)),
        merge: { type: "merge", revision, commit: oid },
        "revision.edit": { type: "revision.edit", revision, description: "text" },
        "revision.redact": { type: "revision.redact", revision },
      }
      return yield* objectCapabilities(context, key, samples, wanted === undefined ? undefined : revision)
    }),

    commentCapabilities: Effect.fnUntraced(function* (id) {
      const { key, head } = yield* Effect.andThen(open, findObject<PatchHead>(rows, repo, type, id))
      return yield* commentCapabilities(context, key, allThreads(head), (comment) => {
        const { on, id: place } = placeOf(comment.thread)
        const sample = (verb: string) => ({ type: `${on}.comment.${verb}`, [on]: place, comment: comment.id })
        return {
          edit: { ...sample("edit"), body: "text", embeds: [] },
          redact: sample("redact"),
          resolve: sample("resolve"),
          unresolve: sample("unresolve"),
        }
      })
    }),

    edit: (id, input) =>
      change(
        id,
        Effect.fnUntraced(function* ({ head }, writeContext) {
          const { title, target, description, embeds, revision: wanted = head.id } = yield* checkedEdit(input)
          const revision = yield* revisionOf(head, wanted)
          const actions: PatchAction[] = []
          if (title !== undefined || target !== undefined) {
            actions.push({
              type: "edit",
              title: title ?? head.title,
              target: target === undefined ? head.target : yield* targetOf(target),
            })
          }
          const attached =
            (description ?? embeds) === undefined
              ? undefined
              : yield* attach(writeContext, embeds, revision.description.at(-1)?.embeds)
          if (attached !== undefined) {
            const text = description ?? lastText(revision.description)
            actions.push({
              type: "revision.edit",
              revision: revision.id,
              description: text,
              embeds: attached.list,
            })
          }
          if (actions.length === 0)
            return yield* new InvalidInput({
              message: "Give a title, a target, a description or files to change.",
            })
          return {
            message: revision.id === head.id ? "Edit root" : "Edit revision",
            actions,
            embeds: attached?.files,
          }
        }),
      ),

    setState: (id, state) =>
      change(id, () =>
        Effect.map(checkedState(state), (status) => ({
          message: "Lifecycle",
          actions: [{ type: "lifecycle", state: { status } }],
        })),
      ),

    redactRevision: (id, revision) =>
      change(id, ({ head }) =>
        Effect.map(revisionOf(head, revision ?? ""), (found) => ({
          message: "Redact revision",
          actions: [{ type: "revision.redact", revision: found.id }],
        })),
      ),
  }
}
