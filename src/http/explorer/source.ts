import * as Schema from "effect/Schema"
import { parseOid } from "../../core/ids.ts"
import { limits } from "../../core/limits.ts"
import { type Route, route } from "../route.ts"
import type { Visit } from "../site.ts"
import { branchNames, fromHistory, logOf, readCommit } from "../source/commits.ts"
import { filesOf, readDiff } from "../source/diff.ts"
import { commitNamed, openSource, type Source } from "../source/objects.ts"
import { Blob, Commit, Diff, DiffStats, filesFields, Tree } from "../source/shapes.ts"
import { readFile, readReadme, readTree } from "../source/trees.ts"
import { cacheFor, inSeconds, pageFields, rangeOf } from "./conventions.ts"

const { String: Text, Int, Struct, Array: List, optionalKey } = Schema

const activitySeconds = 52 * 7 * 24 * 3600
const usualPageSize = 30

/** For what is addressed by the id of a commit, and so never changes. */
const openAt = async (visit: Visit, rid: string, sha: string): Promise<[Source, commit: string]> => {
  const source = await openSource(visit, rid)
  cacheFor(visit, "ever")
  return [source, await commitNamed(source, sha)]
}

const compare = async (visit: Visit, { rid, base, oid }: Record<"rid" | "base" | "oid", string>) => {
  const [source, head] = await openAt(visit, rid, oid)
  return { source, head, diff: await readDiff(source, await commitNamed(source, base), head) }
}

export const browsingRoutes: readonly Route[] = [
  route(
    "GET /repos/:rid/activity",
    {
      summary: "List the times of the last year's commits",
      success: Struct({ activity: List(Schema.Number) }),
    },
    async ({ visit, params }) => {
      cacheFor(visit, 3600)
      const source = await openSource(visit, params.rid)
      const since = inSeconds(Date.now()) - activitySeconds
      const timeIfRecent = ({ committer: { time } }: Commit) => (time > since ? time : undefined)
      return { activity: await fromHistory(source, await commitNamed(source), timeIfRecent) }
    },
  ),
  route(
    "GET /repos/:rid/commits",
    {
      summary: "List commits, newest first",
      query: { parent: optionalKey(Text), since: optionalKey(Int), until: optionalKey(Int), ...pageFields },
      success: List(Commit),
    },
    async ({ visit, params, query }) => {
      const { parent, since, until } = query
      if (parseOid(parent ?? "")) cacheFor(visit, "ever")
      const source = await openSource(visit, params.rid)
      const head = await commitNamed(source, parent)
      const isWithin = ({ committer: { time } }: Commit) =>
        time >= (since ?? time) && time < (until ?? Infinity)
      const range = rangeOf(query, (since ?? until) === undefined ? usualPageSize : Infinity)
      return fromHistory(source, head, (commit) => (isWithin(commit) ? commit : undefined), range)
    },
  ),
  route(
    "GET /repos/:rid/commits/:sha",
    {
      summary: "Get a commit with its diff and files",
      success: Struct({ commit: Commit, diff: Diff, ...filesFields, branches: List(Text) }),
    },
    async ({ visit, params }) => {
      const [source, id] = await openAt(visit, params.rid, params.sha)
      const [commit, branches] = await Promise.all([readCommit(source, id), branchNames(source, id)])
      const diff = await readDiff(source, commit.parents[0], id)
      return { commit, diff, ...(await filesOf(source, diff)), branches }
    },
  ),
  route(
    "GET /repos/:rid/diff/:base/:oid",
    {
      summary: "Compare two commits",
      success: Struct({ diff: Diff, ...filesFields, commits: List(Commit) }),
    },
    async ({ visit, params }) => {
      const { source, head, diff } = await compare(visit, params)
      const commits = await logOf(source, head, { base: params.base, limit: limits.httpLongPageItemsMax })
      return { diff, ...(await filesOf(source, diff)), commits }
    },
  ),
  route(
    "GET /repos/:rid/diff/:base/:oid/stats",
    { summary: "Count what changed between two commits", success: DiffStats },
    async ({ visit, params }) => (await compare(visit, params)).diff.stats,
  ),
  route(
    "GET /repos/:rid/tree/:sha",
    { summary: "List the root folder", success: Tree },
    async ({ visit, params }) => readTree(...(await openAt(visit, params.rid, params.sha)), ""),
  ),
  route(
    "GET /repos/:rid/tree/:sha/*",
    { summary: "List a folder", success: Tree },
    async ({ visit, params }) => readTree(...(await openAt(visit, params.rid, params.sha)), params["*"]),
  ),
  route("GET /repos/:rid/blob/:sha/*", { summary: "Get a file", success: Blob }, async ({ visit, params }) =>
    readFile(...(await openAt(visit, params.rid, params.sha)), params["*"]),
  ),
  route(
    "GET /repos/:rid/readme/:sha",
    { summary: "Get the readme", success: Blob },
    async ({ visit, params }) => readReadme(...(await openAt(visit, params.rid, params.sha))),
  ),
  route(
    "GET /repos/:rid/stats/tree/:sha",
    {
      summary: "Count commits, branches and contributors",
      success: Struct({ commits: Int, branches: Int, contributors: Int }),
    },
    async ({ visit, params }) => {
      const [source, commit] = await openAt(visit, params.rid, params.sha)
      const authors = await fromHistory(source, commit, ({ author }) => `${author.name} <${author.email}>`)
      return {
        commits: authors.length,
        branches: (await branchNames(source)).length,
        contributors: new Set(authors).size,
      }
    },
  ),
  route(
    "GET /repos/:rid/stats/commits/:sha",
    { summary: "Count commits", success: Struct({ commits: Int }) },
    async ({ visit, params }) => {
      const [source, commit] = await openAt(visit, params.rid, params.sha)
      return { commits: (await fromHistory(source, commit, () => true)).length }
    },
  ),
]
