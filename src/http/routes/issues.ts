import * as Schema from "effect/Schema"
import { NewComment, NewReaction } from "../../api/discussion.ts"
import { IssueClosing, IssueEdit, IssueQuery, NewIssue } from "../../api/issues.ts"
import { IssueItem, IssueResource } from "../resources.ts"
import { located, type Route, route, writeRoute } from "../route.ts"
import { commentCapabilitiesOf, openRepo, withCapabilities } from "../site.ts"
import { discussionCounts, discussionListFields, discussionPage, discussionWrites } from "./discussion.ts"

const one = "/projects/:project/issues/:issue"

export const issueRoutes: readonly Route[] = [
  route(
    "GET /projects/:project/issues",
    {
      summary: "List issues",
      query: { ...discussionListFields, status: IssueQuery.fields.status },
      success: Schema.Array(IssueItem),
    },
    async ({ visit, params, query }) => {
      const { issues } = (await openRepo(visit, params.project)).repo
      const page = await discussionPage(visit, query, (terms) =>
        issues.list({ ...terms, status: query.status }),
      )
      return Promise.all(
        page.map((issue) => withCapabilities(visit, issue, () => issues.capabilities(issue.id))),
      )
    },
  ),
  discussionCounts("issues"),
  writeRoute(
    "POST /projects/:project/issues",
    { summary: "Open an issue", body: NewIssue, status: 201 },
    async ({ issues }, { visit, body }) => located(visit, await issues.open(body)),
  ),
  route(
    `GET ${one}`,
    { summary: "Get an issue with its discussion", success: IssueResource },
    async ({ visit, params }) => {
      const { issues } = (await openRepo(visit, params.project)).repo
      const issue = await issues.get(params.issue)
      const commentCapabilities = await commentCapabilitiesOf(visit, issues, issue.id)
      return withCapabilities(visit, { ...issue, commentCapabilities }, () => issues.capabilities(issue.id))
    },
  ),
  writeRoute(
    `PATCH ${one}`,
    { summary: "Edit the title or the description", body: IssueEdit },
    ({ issues }, { params, body }) => issues.edit(params.issue, body),
  ),
  writeRoute(
    `POST ${one}/close`,
    { summary: "Close an issue", body: IssueClosing },
    ({ issues }, { params, body }) => issues.close(params.issue, body),
  ),
  writeRoute(`POST ${one}/reopen`, { summary: "Reopen an issue" }, ({ issues }, { params }) =>
    issues.reopen(params.issue),
  ),
  writeRoute(
    `POST ${one}/comments`,
    { summary: "Comment", body: NewComment, status: 201 },
    ({ issues }, { params, body }) => issues.comment(params.issue, body),
  ),
  writeRoute(
    `POST ${one}/reactions`,
    { summary: "React, or take a reaction back", body: NewReaction },
    ({ issues }, { params, body }) => issues.react(params.issue, body),
  ),
  ...discussionWrites("issues"),
]
