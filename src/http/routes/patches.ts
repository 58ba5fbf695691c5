import * as Schema from "effect/Schema"
import {
  NewPatch,
  NewPatchComment,
  NewPatchReaction,
  NewReview,
  NewRevision,
  PatchEdit,
  PatchLifecycle,
  PatchMerge,
  PatchQuery,
  ReviewEdit,
} from "../../api/patches.ts"
import { redactedWithReplies } from "../redacted-comments.ts"
import { PatchItem, PatchResource } from "../resources.ts"
import { located, type Route, route, writeRoute } from "../route.ts"
import { commentCapabilitiesOf, openRepo, withCapabilities } from "../site.ts"
import { discussionCounts, discussionListFields, discussionPage, discussionWrites } from "./discussion.ts"

const one = "/projects/:project/patches/:patch"

export const patchRoutes: readonly Route[] = [
  route(
    "GET /projects/:project/patches",
    {
      summary: "List patches",
      query: { ...discussionListFields, status: PatchQuery.fields.status },
      success: Schema.Array(PatchItem),
    },
    async ({ visit, params, query }) => {
      const { patches } = (await openRepo(visit, params.project)).repo
      const page = await discussionPage(visit, query, (terms) =>
        patches.list({ ...terms, status: query.status }),
      )
      return Promise.all(
        page.map((patch) => withCapabilities(visit, patch, () => patches.capabilities(patch.id))),
      )
    },
  ),
  discussionCounts("patches"),
  writeRoute(
    "POST /projects/:project/patches",
    { summary: "Open a patch", body: NewPatch, status: 201 },
    async ({ patches }, { visit, body }) => located(visit, await patches.open(body)),
  ),
  route(
    `GET ${one}`,
    { summary: "Get a patch with its revisions and reviews", success: PatchResource },
    async ({ visit, params }) => {
      const { repo } = await openRepo(visit, params.project)
      const { patches } = repo
      const patch = await patches.get(params.patch)
      const redacted = await redactedWithReplies(repo, patch)
      const revisions = await Promise.all(
        patch.revisions.map((revision) =>
          withCapabilities(visit, revision, () => patches.capabilities(patch.id, revision.id)),
        ),
      )
      const commentCapabilities = await commentCapabilitiesOf(visit, patches, patch.id)
      return withCapabilities(visit, { ...patch, revisions, redacted, commentCapabilities }, () =>
        patches.capabilities(patch.id),
      )
    },
  ),
  writeRoute(
    `PATCH ${one}`,
    { summary: "Edit the title, the target or a description", body: PatchEdit },
    ({ patches }, { params, body }) => patches.edit(params.patch, body),
  ),
  writeRoute(
    `PUT ${one}/state`,
    { summary: "Make a patch open, a draft or archived", body: Schema.Struct({ status: PatchLifecycle }) },
    ({ patches }, { params, body }) => patches.setState(params.patch, body.status),
  ),
  writeRoute(
    `POST ${one}/merge`,
    { summary: "Merge a revision", body: PatchMerge },
    ({ patches }, { params, body }) => patches.merge(params.patch, body),
  ),
  writeRoute(
    `POST ${one}/revisions`,
    { summary: "Add a revision", body: NewRevision, status: 201 },
    ({ patches }, { params, body }) => patches.update(params.patch, body),
  ),
  writeRoute(
    `DELETE ${one}/revisions/:revision`,
    { summary: "Redact a revision" },
    ({ patches }, { params }) => patches.redactRevision(params.patch, params.revision),
  ),
  writeRoute(
    `POST ${one}/reviews`,
    { summary: "Review a revision", body: NewReview, status: 201 },
    ({ patches }, { params, body }) => patches.review(params.patch, body),
  ),
  writeRoute(
    `PATCH ${one}/reviews/:review`,
    { summary: "Edit a review", body: ReviewEdit },
    ({ patches }, { params, body }) => patches.editReview(params.patch, params.review, body),
  ),
  writeRoute(`DELETE ${one}/reviews/:review`, { summary: "Redact a review" }, ({ patches }, { params }) =>
    patches.redactReview(params.patch, params.review),
  ),
  writeRoute(
    `POST ${one}/comments`,
    { summary: "Comment on a revision or in a review", body: NewPatchComment, status: 201 },
    ({ patches }, { params, body }) => patches.comment(params.patch, body),
  ),
  writeRoute(
    `POST ${one}/comments/:comment/resolve`,
    { summary: "Mark a review's comment as resolved" },
    ({ patches }, { params }) => patches.resolve(params.patch, params.comment),
  ),
  writeRoute(
    `POST ${one}/comments/:comment/unresolve`,
    { summary: "Take that mark off" },
    ({ patches }, { params }) => patches.unresolve(params.patch, params.comment),
  ),
  writeRoute(
    `POST ${one}/reactions`,
    { summary: "React, or take a reaction back", body: NewPatchReaction },
    ({ patches }, { params, body }) => patches.react(params.patch, body),
  ),
  ...discussionWrites("patches"),
]
