import * as Schema from "effect/Schema"
import { NotFound } from "../../core/errors.ts"
import { branchName } from "../../core/git/ref-name.ts"
import { limits } from "../../core/limits.ts"
import { firstPage, listFields, pageOf } from "../paging.ts"
import { Branch, CommitResource, Comparison, Location, NamedCommit } from "../resources.ts"
import { type Route, route } from "../route.ts"
import { type Opened, openRepo } from "../site.ts"
import { fromHistory, logOf, readCommit } from "../source/commits.ts"
import { fileField, readDiff } from "../source/diff.ts"
import { byInterest, distinct, locate, namedCommits } from "../source/names.ts"
import { commitNamed, openSource, sourceOf } from "../source/objects.ts"
import { Commit } from "../source/shapes.ts"

const branchesOf = async ({ repo }: Opened): Promise<Branch[]> =>
  (await repo.code.branches()).map(({ name, canonical, nodes }) => ({
    id: name,
    head: canonical,
    nodes: nodes.map(({ node, commit }) => ({ node, head: commit })),
  }))

export const sourceRoutes: readonly Route[] = [
  route(
    "GET /projects/:project/commits",
    {
      summary: "List the commits behind a revision, by default the canonical head",
      query: { ...listFields, revision: Schema.optionalKey(Schema.String) },
      success: Schema.Array(Commit),
    },
    async ({ visit, params, query }) => {
      const opened = await openRepo(visit, params.project)
      const source = sourceOf(visit, opened)
      const history = await fromHistory(source, await commitNamed(source, query.revision), ({ id }) => ({
        id,
      }))
      const tips = query.mode ? (await branchesOf(opened)).flatMap(({ nodes }) => nodes) : []
      const page = await pageOf(
        visit,
        query,
        history,
        ({ id }) => tips.filter(({ head }) => head === id).length,
      )
      return Promise.all(page.map(({ id }) => readCommit(source, id)))
    },
  ),
  route(
    "GET /projects/:project/commits/:commit",
    { summary: "Get a commit, with its diff against its first parent", success: CommitResource },
    async ({ visit, params }) => {
      const source = await openSource(visit, params.project)
      const commit = await readCommit(source, await commitNamed(source, params.commit))
      return { ...commit, diff: await readDiff(source, commit.parents[0], commit.id) }
    },
  ),
  route(
    "GET /projects/:project/compare/:base/:oid",
    {
      summary: "Get the diff and the commits from one commit to another",
      query: fileField,
      success: Comparison,
    },
    async ({ visit, params, query }) => {
      const source = await openSource(visit, params.project)
      const [base, head] = await Promise.all([
        commitNamed(source, params.base),
        commitNamed(source, params.oid),
      ])
      const [diff, commits] = await Promise.all([
        readDiff(source, base, head, query.file),
        logOf(source, head, { base, limit: limits.httpLongPageItemsMax }),
      ])
      return { diff, commits }
    },
  ),
  route(
    "GET /projects/:project/branches",
    {
      summary: "List branches, with where each node has them",
      query: listFields,
      success: Schema.Array(Branch),
    },
    async ({ visit, params, query }) =>
      pageOf(
        visit,
        query,
        await branchesOf(await openRepo(visit, params.project)),
        ({ nodes }) => nodes.length,
      ),
  ),
  route(
    "GET /projects/:project/branches/:branch",
    { summary: "Get a branch. A slash in its name is %2F", success: Branch },
    async ({ visit, params }) => {
      const branches = await branchesOf(await openRepo(visit, params.project))
      const named = (name: string) => branches.find(({ id }) => id === name)
      const branch = named(params.branch) ?? named(branchName(params.branch))
      if (branch === undefined) throw new NotFound({ message: `There is no branch ${params.branch}.` })
      return branch
    },
  ),
  route(
    "GET /projects/:project/names",
    {
      summary:
        "List branches and tags, canonical ones first, each once for every commit that nodes have it at",
      query: {
        q: Schema.optionalKey(Schema.String),
        kind: Schema.optionalKey(Schema.Literals(["branch", "tag"])),
        start: listFields.start,
        limit: listFields.limit,
      },
      success: Schema.Array(NamedCommit),
    },
    async ({ visit, params, query }) => {
      const wanted = query.q?.toLowerCase() ?? ""
      const found = distinct(await namedCommits(await openSource(visit, params.project)))
        .filter(({ kind, name }) => kind === (query.kind ?? kind) && name.toLowerCase().includes(wanted))
        .sort(byInterest)
      return firstPage(visit, query, found.slice(found.findIndex(({ id }) => id === query.start) + 1))
    },
  ),
  route(
    "GET /projects/:project/location",
    {
      summary: "Split an address such as feature/x/README.md into a revision and a path",
      query: { address: Schema.String },
      success: Location,
    },
    async ({ visit, params, query }) => locate(await openSource(visit, params.project), query.address),
  ),
]
