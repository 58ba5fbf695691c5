import * as Schema from "effect/Schema"
import { Job, JobQuery, NewJob, NewRun, RunResult } from "../../api/jobs.ts"
import { Oid, parseOid } from "../../core/ids.ts"
import { firstPage, limitOf, listFields, pageOf } from "../paging.ts"
import { Written } from "../resources.ts"
import { located, type Route, route, withTransaction, writeRoute } from "../route.ts"
import { openRepo } from "../site.ts"

const all = "/projects/:project/jobs"
const JobResource = Job.annotate({ identifier: "Job" })

export const jobRoutes: readonly Route[] = [
  route(
    `GET ${all}`,
    {
      summary: "List jobs with their runs",
      query: { ...listFields, commit: JobQuery.fields.commit },
      success: Schema.Array(JobResource),
    },
    async ({ visit, params, query }) => {
      const { jobs } = (await openRepo(visit, params.project)).repo
      const { commit, mode, start, end, descending } = query
      if (mode !== undefined || end !== undefined || (start !== undefined && parseOid(start) !== start))
        return pageOf(visit, query, await jobs.list({ commit }), ({ runs }) => runs.length)
      // The engine gives a page without reading the others.
      const order = descending ? "descending" : "ascending"
      return firstPage(
        visit,
        query,
        await jobs.list({ commit, order, after: start, limit: limitOf(query) + 1 }),
      )
    },
  ),
  writeRoute(
    `POST ${all}`,
    { summary: "Request a job for a commit", body: NewJob, status: 201 },
    async ({ jobs }, { visit, body }) => located(visit, await jobs.request(body)),
  ),
  route(
    `POST ${all}/runs`,
    {
      summary: "Start a run in a commit's first job, or in a new one",
      body: NewRun,
      success: Schema.Struct({ ...Written.fields, job: Oid, run: Schema.String }),
      status: 201,
    },
    async ({ visit, params, body }) =>
      withTransaction(visit, await (await openRepo(visit, params.project)).repo.jobs.start(body)),
  ),
  route(`GET ${all}/:job`, { summary: "Get a job", success: JobResource }, async ({ visit, params }) =>
    (await openRepo(visit, params.project)).repo.jobs.get(params.job),
  ),
  writeRoute(
    `PATCH ${all}/:job/runs/:run`,
    { summary: "Finish a run of this node's", body: RunResult },
    ({ jobs }, { params, body }) => jobs.finish(params.job, params.run, body),
  ),
]
