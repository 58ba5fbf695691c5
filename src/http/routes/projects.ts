import * as Schema from "effect/Schema"
import { RepoIdInput } from "../../api/input.ts"
import { mayBeTied, type Org } from "../../api/orgs.ts"
import { NewRepo, Push, PushReport, type RepoInfo } from "../../api/repos.ts"
import { Seed, SyncReport } from "../../api/sync.ts"
import { SyncObstacle } from "../../core/gossip/obstacle.ts"
import { NodeId, RepoId } from "../../core/ids.ts"
import { limits } from "../../core/limits.ts"
import { defaultBranchName } from "../../core/refs/default-branch.ts"
import { listFields, pageOf } from "../paging.ts"
import { ProjectResource, TransactionResource } from "../resources.ts"
import { located, type Route, route, wholeNumber, withTransaction } from "../route.ts"
import { openRepo, type Visit, visibleRepos, withCapabilities } from "../site.ts"
import { visibleOrgs } from "./orgs.ts"

const { Struct, Array: List, optionalKey } = Schema

const seedFields = {
  seeds: optionalKey(List(Schema.String)),
  timeoutMs: wholeNumber(0, limits.httpWaitMaxMs),
}
const Replication = Struct({ ...seedFields, replicas: wholeNumber(0) })

export const seedCount = async ({ node }: Visit, repo: RepoId): Promise<number> =>
  (await node.routes({ repo })).length

const ownerOf = (orgs: readonly Org[], project: RepoId) =>
  orgs.find(({ projects }) => projects.includes(project))?.id ?? null

const present = async (visit: Visit, info: RepoInfo, orgs: readonly Org[]): Promise<ProjectResource> => {
  const repo = await visit.node.repos.get(info.id)
  const [policy, seeds, issues, patches] = await Promise.all([
    visit.node.policies.of(info.id),
    seedCount(visit, info.id),
    repo.issues.counts(),
    repo.patches.counts(),
  ])
  const org = ownerOf(orgs, info.id)
  const project = info.project ?? {
    name: "",
    description: "",
    defaultBranch: defaultBranchName(info) ?? null,
  }
  return withCapabilities(visit, { ...info, ...project, org, policy, seeds, issues, patches }, () =>
    repo.capabilities(),
  )
}

const repoOf = async (visit: Visit, { project }: { readonly project: string }) =>
  (await openRepo(visit, project)).repo

const orgAmong = async (visit: Visit, orgs: readonly Org[], name: string | undefined) => {
  if (name === undefined) return undefined
  const { id } = await visit.node.orgs.get((await openRepo(visit, name)).info.id)
  return orgs.find((org) => org.id === id)
}

export const projectRoutes: readonly Route[] = [
  route(
    "GET /projects",
    {
      summary: "List projects",
      query: {
        ...listFields,
        q: optionalKey(Schema.String),
        mayJoin: optionalKey(Schema.String),
        tiedTo: optionalKey(Schema.String),
      },
      success: List(ProjectResource),
    },
    async ({ visit, query }) => {
      const [orgs, wanted] = [await visibleOrgs(visit), query.q?.toLowerCase() ?? ""]
      const [joined, tied] = [
        await orgAmong(visit, orgs, query.mayJoin),
        await orgAmong(visit, orgs, query.tiedTo),
      ]
      const projects = (await visibleRepos(visit)).filter(
        ({ id, project, doc }) =>
          !orgs.some((org) => org.id === id) &&
          (!joined || (ownerOf(orgs, id) === null && mayBeTied(joined.visibility, doc.visibility))) &&
          (!tied || tied.projects.includes(id) || tied.claims.some((claim) => claim.id === id)) &&
          [id, project?.name, project?.description].some((text) => text?.toLowerCase().includes(wanted)),
      )
      const page = await pageOf(visit, query, projects, ({ id }) => seedCount(visit, id))
      return Promise.all(page.map((info) => present(visit, info, orgs)))
    },
  ),
  route(
    "POST /projects",
    {
      summary: "Create a project",
      body: NewRepo,
      success: Struct({ id: RepoId, transaction: TransactionResource }),
      status: 201,
    },
    async ({ visit, body }) => {
      const { id } = await visit.node.repos.init(body)
      const [founding] = await visit.node.transactions.list({ repo: id, limit: 1 })
      return located(visit, await withTransaction(visit, { id, transaction: founding?.id ?? "" }))
    },
  ),
  route(
    "GET /projects/:project",
    { summary: "Get a project", success: ProjectResource },
    async ({ visit, params }) =>
      present(visit, (await openRepo(visit, params.project)).info, await visibleOrgs(visit)),
  ),
  route(
    "POST /clones",
    {
      summary: "Seed a repository and fetch it",
      body: Struct({
        id: RepoIdInput,
        scope: optionalKey(Schema.Literals(["all", "followed"])),
        ...seedFields,
      }),
      success: ProjectResource,
    },
    async ({ visit, body: { id, ...options } }) => {
      const repo = await visit.node.repos.clone(id, { ...options, signal: visit.signal })
      return present(visit, await repo.info(), await visibleOrgs(visit))
    },
  ),
  route(
    "POST /projects/:project/push",
    {
      summary: "Set refs in this node's namespace",
      body: Push,
      success: Struct({ ...PushReport.fields, transaction: TransactionResource }),
    },
    async ({ visit, params, body }) => withTransaction(visit, await (await repoOf(visit, params)).push(body)),
  ),
  route(
    "POST /projects/:project/fetch",
    { summary: "Fetch from seeds now", body: Replication, success: SyncReport },
    async ({ visit, params, body }) => (await repoOf(visit, params)).fetch({ ...body, signal: visit.signal }),
  ),
  route(
    "POST /projects/:project/announce",
    { summary: "Announce this node's refs again", body: Replication, success: List(Seed) },
    async ({ visit, params, body }) =>
      (await repoOf(visit, params)).announce({ ...body, signal: visit.signal }),
  ),
  route(
    "GET /projects/:project/seeds",
    {
      summary: "List the seeds of a project, and what they hold of ours",
      access: "signed-in",
      query: listFields,
      success: List(Seed),
    },
    async ({ visit, params, query }) =>
      pageOf(visit, query, await (await repoOf(visit, params)).seeds(), ({ time }) => time ?? 0),
  ),
  route(
    "GET /projects/:project/obstacle",
    {
      summary: "Tell why writes to a project stay unconfirmed",
      access: "signed-in",
      success: Struct({ obstacle: Schema.NullOr(SyncObstacle) }),
    },
    // A running node of an older release lacks the call.
    async ({ visit, params }) => ({
      obstacle: (await visit.node.syncObstacle?.((await repoOf(visit, params)).id)) ?? null,
    }),
  ),
  route(
    "POST /projects/:project/catch-up",
    {
      summary: "Join this home's refs with newer ones that the same key signed elsewhere",
      success: Struct({ kept: List(Schema.String) }),
    },
    async ({ visit, params }) => (await repoOf(visit, params)).catchUp(),
  ),
  route(
    "POST /projects/:project/clean",
    {
      summary: "Remove the refs of other nodes than this one and the delegates",
      success: Struct({ namespaces: List(NodeId), repository: Schema.Boolean }),
    },
    async ({ visit, params }) => (await repoOf(visit, params)).clean(),
  ),
]
