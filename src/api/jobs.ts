/** Checks on commits, in the form that Radicle's CI writes and reads. */
import * as Schema from "effect/Schema"
import { LogUrl, Uuid } from "../core/cob/job-action.ts"
import { Did, Oid, OidFromText } from "../core/ids.ts"
import { PageSize } from "./input.ts"
import type { Abortable, Call, Feed, Style } from "./style.ts"
import type { Write } from "./transactions.ts"
import type { WriteOptions } from "./write-options.ts"

const Ending = Schema.Literals(["succeeded", "failed"])

export const JobRun = Schema.Struct({
  /** A UUID. Another author may use the same one. */
  id: Schema.String,
  /** Anyone may report a run, so look at this before you trust it. */
  author: Did,
  status: Schema.Literals(["started", ...Ending.literals]),
  /** A URL of any scheme. */
  log: Schema.String,
  /** When it started, or last finished, by its author's clock. */
  updatedAt: Schema.Number,
})
export type JobRun = typeof JobRun.Type

export const Job = Schema.Struct({
  id: Oid,
  commit: Oid,
  author: Did,
  createdAt: Schema.Number,
  /** In the order in which they were added. */
  runs: Schema.Array(JobRun),
})
export type Job = typeof Job.Type

export const JobQuery = Schema.Struct({
  /** A revision. The default is the jobs of all commits. */
  commit: Schema.optional(Schema.String),
  /** By id. The default is ascending. */
  order: Schema.optional(Schema.Literals(["ascending", "descending"])),
  /** The id that the page before ended with. */
  after: Schema.optional(OidFromText),
  limit: Schema.optional(PageSize),
})
export type JobQuery = typeof JobQuery.Encoded

export const NewJob = Schema.Struct({
  /** A revision. Its commit replicates with the job. */
  commit: Schema.String,
})
export type NewJob = typeof NewJob.Encoded

export const NewRun = Schema.Struct({
  ...NewJob.fields,
  /** Where the run's output can be read. It cannot be changed later. */
  log: LogUrl,
  /** The run's UUID. The default is a random one. */
  run: Schema.optional(Uuid),
})
export type NewRun = typeof NewRun.Encoded

export const RunResult = Schema.Struct({ status: Ending })
export type RunResult = typeof RunResult.Encoded

/** Wherever the id of a job is asked for, a unique prefix will do. */
export interface Jobs<S extends Style = "promise"> {
  get(id: string): Call<S, Job>
  /** A commit has several jobs if nodes made them before they heard of each other's. */
  list(query?: JobQuery): Call<S, Job[]>
  /** What `get` gives, now and after each change. */
  watch(id: string, options?: Abortable): Feed<S, Job>
  /** What `list` gives, now and whenever that changes. It stays with the commit that `commit` named at first. */
  watchList(query?: JobQuery & Abortable): Feed<S, Job[]>

  /** Makes a job with no runs. The write has the job's id. */
  request(job: NewJob & WriteOptions): Call<S, Write<S>>
  /** Adds a run of this node's to the commit's first job, which it requests if there is none. */
  start(run: NewRun & WriteOptions): Call<S, Write<S> & { readonly job: Oid; readonly run: string }>
  /** Ends a run of this node's, or changes how it ended. */
  finish(job: string, run: string, result: RunResult & WriteOptions): Call<S, Write<S>>
}
