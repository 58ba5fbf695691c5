import * as Schema from "effect/Schema"
import { Doc } from "../../api/document.ts"
import { RefUpset } from "../../api/identity.ts"
import { changeMembersIn, MemberChange, NewOrg, type Org, ProjectLink } from "../../api/orgs.ts"
import { NewRepo } from "../../api/repos.ts"
import { RepoId } from "../../core/ids.ts"
import { listFields, pageOf } from "../paging.ts"
import { OrgResource, TransactionResource, Written } from "../resources.ts"
import { located, type Route, route, withTransaction } from "../route.ts"
import { isSignedIn, openRepo, type Visit, visibleRepos, withCapabilities } from "../site.ts"

const Linked = Schema.Struct({ ...ProjectLink.fields, ...Written.fields })

/** A stranger gets the org as it would be if this node stored no private repository. */
const censored = (org: Org, visible: ReadonlySet<RepoId>): Org => ({
  ...org,
  projects: org.projects.filter((id) => visible.has(id)),
  claims: [
    ...org.claims.filter(({ id }) => visible.has(id)),
    ...[...org.projects, ...org.claims.filter(({ waitsFor }) => waitsFor !== "org").map(({ id }) => id)]
      .filter((id) => !visible.has(id))
      .map((id) => ({ id, waitsFor: "fetch" as const })),
  ].sort((a, b) => (a.id < b.id ? -1 : 1)),
})

export const visibleOrgs = async (visit: Visit): Promise<Org[]> => {
  const orgs = await visit.node.orgs.list()
  if (isSignedIn(visit) || orgs.length === 0) return orgs
  const visible = new Set((await visibleRepos(visit)).map(({ id }) => id))
  return orgs.filter(({ id }) => visible.has(id)).map((org) => censored(org, visible))
}

const present = (visit: Visit, org: Org) =>
  withCapabilities(visit, org, () => visit.node.orgs.capabilities(org.id))

const idOf = async (visit: Visit, name: string) => (await openRepo(visit, name)).info.id

export const orgRoutes: readonly Route[] = [
  route(
    "GET /orgs",
    { summary: "List orgs", query: listFields, success: Schema.Array(OrgResource) },
    async ({ visit, query }) => {
      const page = await pageOf(
        visit,
        query,
        await visibleOrgs(visit),
        (org) => org.members.length + org.projects.length,
      )
      return Promise.all(page.map((org) => present(visit, org)))
    },
  ),
  route(
    "POST /orgs",
    {
      summary: "Create an org",
      body: NewOrg,
      success: Schema.Struct({ id: RepoId, transaction: TransactionResource }),
      status: 201,
    },
    async ({ visit, body }) =>
      located(visit, await withTransaction(visit, await visit.node.orgs.create(body))),
  ),
  route("GET /orgs/:org", { summary: "Get an org", success: OrgResource }, async ({ visit, params }) => {
    const org = await visit.node.orgs.get(await idOf(visit, params.org))
    return present(
      visit,
      (await visibleOrgs(visit)).find(({ id }) => id === org.id) ?? censored(org, new Set()),
    )
  }),
  route(
    "PATCH /orgs/:org/members",
    { summary: "Propose a change of members", body: MemberChange, success: Written },
    async ({ visit, params, body }) =>
      withTransaction(visit, await visit.node.orgs.changeMembers(await idOf(visit, params.org), body)),
  ),
  route(
    "POST /orgs/:org/members/preview",
    {
      summary: "List the canonical refs that a change of members would harm. It writes nothing",
      body: MemberChange,
      success: Schema.Array(RefUpset),
    },
    async ({ visit, params, body }) => {
      const { repo, info } = await openRepo(visit, params.org)
      return repo.identity.previewAdoption({
        doc: Doc.withEdits(info.doc, (raw) => changeMembersIn(raw, body)),
      })
    },
  ),
  route(
    "POST /orgs/:org/projects",
    { summary: "Create a project under an org", body: NewRepo, success: Linked, status: 201 },
    async ({ visit, params, body }) =>
      withTransaction(visit, await visit.node.orgs.createProject(await idOf(visit, params.org), body)),
  ),
  route(
    "PUT /orgs/:org/projects/:project",
    { summary: "Add a project to an org", success: Linked },
    async ({ visit, params }) => {
      const [org, project] = [await idOf(visit, params.org), await idOf(visit, params.project)]
      return withTransaction(visit, await visit.node.orgs.addProject(org, project))
    },
  ),
  route(
    "DELETE /orgs/:org/projects/:project",
    { summary: "Remove a project from an org", success: Linked },
    async ({ visit, params }) => {
      const [org, project] = [
        await idOf(visit, params.org),
        visit.aliases.get(params.project) ?? params.project,
      ]
      return withTransaction(visit, await visit.node.orgs.removeProject(org, project))
    },
  ),
]
