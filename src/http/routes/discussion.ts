/** What the routes of issues and of patches share. */
import * as Schema from "effect/Schema"
import { AssigneeChange, CommentEdit, LabelChange, ListFilter } from "../../api/discussion.ts"
import type { IssueQuery, IssueSummary } from "../../api/issues.ts"
import { firstPage, limitOf, listFields, pageOf } from "../paging.ts"
import { ProjectResource } from "../resources.ts"
import { commaList, type Route, route, writeRoute } from "../route.ts"
import { openRepo, type Visit } from "../site.ts"

const filterFields = { ...ListFilter.fields, labels: Schema.optionalKey(Schema.String) }

const filterOf = ({ text, author, assignee, labels }: Schema.Struct<typeof filterFields>["Type"]) => ({
  text,
  author,
  assignee,
  labels: commaList(labels),
})

export const discussionListFields = {
  ...listFields,
  mode: Schema.optionalKey(Schema.Literals(["popular", "recent"])),
  ...filterFields,
}

export const discussionPage = async <A extends Pick<IssueSummary, "id" | "commentCount" | "updatedAt">>(
  visit: Visit,
  query: Schema.Struct<typeof discussionListFields>["Type"],
  list: (query: Omit<IssueQuery, "status">) => Promise<A[]>,
): Promise<A[]> => {
  const { mode, start, end, descending = false } = query
  const filter = filterOf(query)
  if (mode !== "popular" && end === undefined) {
    // The engine's index gives a page without reading the others, if the page starts at something that it lists.
    const [sort, isReversed] =
      mode === "recent" ? (["updated", !descending] as const) : (["id", descending] as const)
    const order = isReversed ? "descending" : "ascending"
    const indexed = await list({ ...filter, sort, order, after: start, limit: limitOf(query) + 1 }).catch(
      () => undefined,
    )
    if (indexed !== undefined) return firstPage(visit, query, indexed)
  }
  return pageOf(visit, query, await list(filter), (item) =>
    mode === "recent" ? item.updatedAt : item.commentCount,
  )
}

export const discussionCounts = (kind: "issues" | "patches"): Route => {
  const success: Schema.Codec<object, unknown> = ProjectResource.fields[kind]
  return route(
    `GET /projects/:project/${kind}/counts`,
    { summary: `Count the ${kind} in each status`, query: filterFields, success },
    async ({ visit, params, query }) =>
      (await openRepo(visit, params.project)).repo[kind].counts(filterOf(query)),
  )
}

export const discussionWrites = (kind: "issues" | "patches"): Route[] => {
  const noun = kind === "issues" ? "issue" : "patch"
  const path = `/projects/:project/${kind}/:${noun}` as "/projects/:project/issues/:issue"
  const idIn = (params: Readonly<Record<string, string>>) => params[noun] ?? ""
  return [
    writeRoute(
      `DELETE ${path}`,
      { summary: `Remove this node's own ref to the ${noun}` },
      (repo, { params }) => repo[kind].delete(idIn(params)),
    ),
    writeRoute(
      `PATCH ${path}/labels`,
      { summary: "Add and remove labels", body: LabelChange },
      (repo, { params, body }) => repo[kind].label(idIn(params), body),
    ),
    writeRoute(
      `PATCH ${path}/assignees`,
      { summary: "Add and remove assignees", body: AssigneeChange },
      (repo, { params, body }) => repo[kind].assign(idIn(params), body),
    ),
    writeRoute(
      `PATCH ${path}/comments/:comment`,
      { summary: "Edit a comment", body: CommentEdit },
      (repo, { params, body }) => repo[kind].editComment(idIn(params), params.comment, body),
    ),
    writeRoute(`DELETE ${path}/comments/:comment`, { summary: "Redact a comment" }, (repo, { params }) =>
      repo[kind].redactComment(idIn(params), params.comment),
    ),
  ]
}
