import * as Schema from "effect/Schema"
import { JobRun } from "../../api/jobs.ts"
import type { Patch } from "../../api/patches.ts"
import type { Repo } from "../../api/repos.ts"
import { type Route, route } from "../route.ts"
import { openRepo, type Visit } from "../site.ts"
import { Author, pageFields, rangeOf, withAuthors } from "./conventions.ts"
import { IssueShape, PatchShape, shapeIssue, shapePatch } from "./threads.ts"

const { String: Text, Struct, Array: List, Literals, optionalKey } = Schema

const usualPageSize = 10

const Job = Struct({
  jobId: Text,
  commit: Text,
  runs: List(Struct({ runId: Text, node: Author, status: JobRun.fields.status, log: Text })),
})

const wholePage = async <Status extends string, A>(
  collection: {
    list(query: { status: Status | undefined; limit: number }): Promise<{ readonly id: string }[]>
    get(id: string): Promise<A>
  },
  status: Status | "all",
  query: Parameters<typeof rangeOf>[0],
) => {
  const [start, end] = rangeOf(query, usualPageSize)
  const limit = Math.min(end, Number.MAX_SAFE_INTEGER)
  const newest = await collection.list({ status: status === "all" ? undefined : status, limit })
  return Promise.all(newest.slice(start).map(({ id }) => collection.get(id)))
}

/** Reads the refs of each author once, and gives the function that shapes any of these patches. */
const patchShaper = async (repo: Repo, patches: readonly Patch[]) => {
  const authors = new Set(patches.flatMap(({ revisions }) => revisions.map(({ author }) => author)))
  const refs = new Map<string, [string, string][]>()
  for (const node of authors) {
    const signed = await Promise.all(
      ["refs/heads/", "refs/tags/"].map((prefix) => repo.refs({ node, prefix })),
    )
    refs.set(
      node,
      signed.flatMap((some) => Object.entries(some)),
    )
  }
  const refsAt = (author: string, commit: string) =>
    (refs.get(author) ?? []).flatMap(([name, oid]) => (oid === commit ? [name] : []))
  return (visit: Visit, patch: Patch) => withAuthors(visit, (authorOf) => shapePatch(patch, authorOf, refsAt))
}

export const discussionRoutes: readonly Route[] = [
  route(
    "GET /repos/:rid/issues",
    {
      summary: "List issues, newest first",
      query: { status: optionalKey(Literals(["open", "closed", "all"])), ...pageFields },
      success: List(IssueShape),
    },
    async ({ visit, params, query }) => {
      const issues = await wholePage(
        (await openRepo(visit, params.rid)).repo.issues,
        query.status ?? "open",
        query,
      )
      return withAuthors(visit, (authorOf) => issues.map((issue) => shapeIssue(issue, authorOf)))
    },
  ),
  route(
    "GET /repos/:rid/issues/:id",
    { summary: "Get an issue", success: IssueShape },
    async ({ visit, params }) => {
      const issue = await (await openRepo(visit, params.rid)).repo.issues.get(params.id)
      return withAuthors(visit, (authorOf) => shapeIssue(issue, authorOf))
    },
  ),
  route(
    "GET /repos/:rid/patches",
    {
      summary: "List patches, newest first",
      query: { status: optionalKey(Literals(["open", "draft", "archived", "merged", "all"])), ...pageFields },
      success: List(PatchShape),
    },
    async ({ visit, params, query }) => {
      const { repo } = await openRepo(visit, params.rid)
      const patches = await wholePage(repo.patches, query.status ?? "open", query)
      const shape = await patchShaper(repo, patches)
      return Promise.all(patches.map((patch) => shape(visit, patch)))
    },
  ),
  route(
    "GET /repos/:rid/patches/:id",
    { summary: "Get a patch", success: PatchShape },
    async ({ visit, params }) => {
      const { repo } = await openRepo(visit, params.rid)
      const patch = await repo.patches.get(params.id)
      return (await patchShaper(repo, [patch]))(visit, patch)
    },
  ),
  route(
    "GET /repos/:rid/jobs/:sha",
    { summary: "List the CI jobs of a commit", success: List(Job) },
    async ({ visit, params }) => {
      const all = await (await openRepo(visit, params.rid)).repo.jobs.list({ commit: params.sha })
      const jobs = all.filter(({ runs }) => runs.length > 0)
      return withAuthors(visit, (authorOf) =>
        jobs.map(({ id: jobId, commit, runs }) => ({
          jobId,
          commit,
          runs: runs.map(({ id, author, status, log }) => ({
            runId: id,
            node: authorOf(author),
            status,
            log,
          })),
        })),
      )
    },
  ),
]
