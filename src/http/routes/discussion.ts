/** What the routes of issues and of patches share. */
import * as Schema from "effect/Schema"
import { AssigneeChange, CommentEdit, LabelChange, ListFilter } from "../../api/discussion.ts"
import type { IssueQuery, IssueSummary } from "../../api/issues.ts"
import { limits } from "../../core/limits.ts"
import { firstPage, limitOf, listFields, pageOf } from "../paging.ts"
import { Facets, ProjectResource } from "../resources.ts"
import { commaList, type Route, route, writeRoute } from "../route.ts"
import { openRepo, type Visit } from "../site.ts"

const filterFields = {
  ...ListFilter.fields,
  labels: Schema.optionalKey(Schema.String),
  without: Schema.optionalKey(Schema.ArrayEnsure(Schema.Literals(["labels", "assignees"]))),
  /** One label, whatever it holds. It may be repeated. */
  label: Schema.optionalKey(Schema.ArrayEnsure(Schema.String)),
}

const filterOf = ({
  text,
  author,
  assignee,
  without,
  labels,
  label,
}: Schema.Struct<typeof filterFields>["Type"]) => ({
  text,
  without,
  author,
  assignee,
  labels: label ? [...label, ...(commaList(labels) ?? [])] : commaList(labels),
})

export const discussionListFields = {
  ...listFields,
  mode: Schema.optionalKey(Schema.Literals(["popular", "recent", "newest"])),
  ...filterFields,
}

export const discussionPage = async <
  A extends Pick<IssueSummary, "id" | "commentCount" | "createdAt" | "updatedAt">,
>(
  visit: Visit,
  query: Schema.Struct<typeof discussionListFields>["Type"],
  list: (query: Omit<IssueQuery, "status">) => Promise<A[]>,
): Promise<A[]> => {
  const { mode, start, end, descending = false } = query
  const filter = filterOf(query)
  if (mode !== "popular" && end === undefined) {
    // The engine's index gives a page without reading the others, if the page starts at something that it lists.
    const sort = mode === undefined ? "id" : ({ recent: "updated", newest: "created" } as const)[mode]
    const order = descending === (mode === undefined) ? "descending" : "ascending"
    const indexed = await list({ ...filter, sort, order, after: start, limit: limitOf(query) + 1 }).catch(
      () => undefined,
    )
    if (indexed !== undefined) return firstPage(visit, query, indexed)
  }
  return pageOf(
    visit,
    query,
    await list(filter),
    (item) =>
      ({ popular: item.commentCount, recent: item.updatedAt, newest: item.createdAt })[mode ?? "popular"],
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

const usageOf = (all: readonly string[]) => {
  const counts = new Map<string, number>()
  for (const id of all) counts.set(id, (counts.get(id) ?? 0) + 1)
  return [...counts]
    .map(([id, count]) => ({ id, alias: null, count }))
    .sort((a, b) => b.count - a.count || a.id.localeCompare(b.id))
    .slice(0, limits.httpLongPageItemsMax)
}

const discussionFacets = (kind: "issues" | "patches"): Route =>
  route(
    `GET /projects/:project/${kind}/facets`,
    {
      summary: `List the labels, authors and assignees of the ${kind}, the most used first`,
      success: Facets,
    },
    async ({ visit, params }) => {
      const all = await (await openRepo(visit, params.project)).repo[kind].list()
      const people = (ids: readonly string[]) =>
        Promise.all(
          usageOf(ids).map(async (one) => ({
            ...one,
            alias: one.id === visit.node.did ? visit.node.alias : await visit.node.aliasOf(one.id),
          })),
        )
      return {
        labels: usageOf(all.flatMap(({ labels }) => labels)),
        authors: await people(all.map(({ author }) => author)),
        assignees: await people(all.flatMap(({ assignees }) => assignees)),
      }
    },
  )

export const discussionWrites = (kind: "issues" | "patches"): Route[] => {
  const noun = kind === "issues" ? "issue" : "patch"
  const path = `/projects/:project/${kind}/:${noun}` as "/projects/:project/issues/:issue"
  const idIn = (params: Readonly<Record<string, string>>) => params[noun] ?? ""
  return [
    discussionFacets(kind),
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
