import * as Schema from "effect/Schema"
import { Visibility } from "../../api/document.ts"
import type { RepoInfo } from "../../api/repos.ts"
import { NotFound } from "../../core/errors.ts"
import { projectPayload } from "../../core/identity/doc.ts"
import { type Route, route } from "../route.ts"
import { seedCount } from "../routes/projects.ts"
import { openRepo, type Visit, visibleRepos } from "../site.ts"
import { Author, cacheFor, pageFields, rangeOf, withAuthors } from "./conventions.ts"
import { configOf } from "./node.ts"
import { CanonicalRefs, canonicalRefsOf, Remote, remoteOf } from "./refs.ts"

const { String: Text, Int, Struct, Array: List, Literals, optionalKey, Unknown } = Schema

const Repo = Struct({
  rid: Text,
  payloads: Schema.Record(Text, Struct({ data: Unknown, meta: optionalKey(Unknown) })),
  delegates: List(Author),
  threshold: Int,
  visibility: Visibility,
  seeding: Int,
  refs: CanonicalRefs,
  alias: optionalKey(Text),
}).annotate({ identifier: "Repo" })

const SearchResult = Struct({
  rid: Text,
  payloads: Schema.Record(Text, Unknown),
  delegates: List(Author),
  seeds: Int,
})

const show = optionalKey(Literals(["pinned", "all"]))
const [usualPageSize, pageSizeMax, searchLengthMax] = [10, 100, 256]

const delegatesOf = (visit: Visit, { doc }: RepoInfo) =>
  withAuthors(visit, (authorOf) => doc.delegates.map(authorOf))

const present = async (visit: Visit, info: RepoInfo): Promise<typeof Repo.Type> => {
  const { id, doc, head } = info
  const repo = await visit.node.repos.get(id)
  const meta = { head, issues: await repo.issues.counts(), patches: await repo.patches.counts() }
  const payloads = Object.entries(doc.payload).map(
    ([name, data]) => [name, name === projectPayload ? { data, meta } : { data }] as const,
  )
  const [alias] = [...visit.aliases].flatMap(([name, named]) => (named === id ? [name] : [])).sort()
  return {
    rid: id,
    payloads: Object.fromEntries(payloads),
    delegates: await delegatesOf(visit, info),
    threshold: doc.threshold,
    visibility: doc.visibility,
    seeding: await seedCount(visit, id),
    refs: await canonicalRefsOf(repo),
    ...(alias && { alias }),
  }
}

/** One repository without a project or a head would make a client refuse the whole list. */
const listed = async (visit: Visit, wanted: "pinned" | "all" = "pinned") => {
  const all = (await visibleRepos(visit)).filter(({ project, head }) => project !== null && head !== null)
  if (wanted === "all") return all
  const pinned = (await configOf(visit))?.web.pinned.repositories ?? []
  return all.filter(({ id }) => pinned.includes(id))
}

const measured = <A>(repos: readonly RepoInfo[], measure: (info: RepoInfo) => Promise<A>) =>
  Promise.all(repos.map(async (info) => ({ info, value: await measure(info) })))

export const repoRoutes: readonly Route[] = [
  route(
    "GET /repos",
    {
      summary: "List the seeded repositories",
      query: { show, sort: optionalKey(Literals(["rid", "activity", "seeding"])), ...pageFields },
      success: List(Repo),
    },
    async ({ visit, query }) => {
      const policies = await measured(await listed(visit, query.show), ({ id }) => visit.node.policies.of(id))
      const seeded = policies.filter(({ value }) => value !== "block").map(({ info }) => info)
      const ranked = await measured(seeded, async (info) => {
        if (query.sort === "activity")
          return (await (await visit.node.repos.get(info.id)).code.show("HEAD")).committer.time
        return query.sort === "seeding" ? seedCount(visit, info.id) : 0
      })
      const range = rangeOf(query, query.show === "all" ? usualPageSize : ranked.length, pageSizeMax)
      return Promise.all(
        ranked
          .sort((a, b) => b.value - a.value)
          .slice(...range)
          .map(({ info }) => present(visit, info)),
      )
    },
  ),
  route(
    "GET /repos/search",
    {
      summary: "Find repositories by name",
      query: { q: optionalKey(Text), ...pageFields },
      success: List(SearchResult),
    },
    async ({ visit, query }) => {
      cacheFor(visit, 600)
      const placeIn = ({ project }: RepoInfo) =>
        Math.sign(project?.name.indexOf(query.q?.slice(0, searchLengthMax) ?? "") ?? -1)
      const matches = (await listed(visit, "all")).filter((info) => placeIn(info) >= 0)
      const found = await measured(matches, ({ id }) => seedCount(visit, id))
      found.sort((a, b) => placeIn(a.info) - placeIn(b.info) || a.value - b.value)
      return Promise.all(
        found.slice(...rangeOf(query, usualPageSize, pageSizeMax)).map(async ({ info, value }) => {
          return {
            rid: info.id,
            payloads: info.doc.payload,
            delegates: await delegatesOf(visit, info),
            seeds: value,
          }
        }),
      )
    },
  ),
  route(
    "GET /delegates/:did/repos",
    { summary: "List the repositories of a delegate", query: { show, ...pageFields }, success: List(Repo) },
    async ({ visit, params, query }) => {
      const own = (await listed(visit, query.show)).filter(({ doc }) =>
        doc.delegates.some((did) => did === params.did),
      )
      return Promise.all(
        own.slice(...rangeOf(query, usualPageSize, pageSizeMax)).map((info) => present(visit, info)),
      )
    },
  ),
  route("GET /repos/:rid", { summary: "Get a repository", success: Repo }, async ({ visit, params }) =>
    present(visit, (await openRepo(visit, params.rid)).info),
  ),
  route(
    "GET /repos/:rid/remotes",
    { summary: "List each node's branches and tags", success: List(Remote) },
    async ({ visit, params }) => {
      const opened = await openRepo(visit, params.rid)
      return Promise.all(opened.info.namespaces.map(({ node }) => remoteOf(visit, opened, node)))
    },
  ),
  route(
    "GET /repos/:rid/remotes/:nid",
    { summary: "Get one node's branches and tags", success: Remote },
    async ({ visit, params }) => {
      const opened = await openRepo(visit, params.rid)
      const namespace = opened.info.namespaces.find(({ node }) => node === params.nid)
      if (namespace === undefined)
        throw new NotFound({ message: "The repository holds no refs of that node." })
      return remoteOf(visit, opened, namespace.node)
    },
  ),
]
