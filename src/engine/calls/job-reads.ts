/**
 * To the views, a job is an object of an unknown type, so that a user's own type of that name works like any other.
 * It is folded from its operations when it is read.
 */
import * as Effect from "effect/Effect"
import type { Job, JobQuery } from "../../api/jobs.ts"
import type { Frontier } from "../../core/cob/frontier.ts"
import { type JobContext, type JobState, jobType, requestedBy, runsInOrder } from "../../core/cob/job.ts"
import { NotFound, type SapwoodError } from "../../core/errors.ts"
import { didOf, type Oid, type RepoId } from "../../core/ids.ts"
import type { ObjectReader } from "../../ports/git-store.ts"
import type { Rows } from "../log/table.ts"
import { entriesOf } from "../views/entries.ts"
import { jobsOfCommit } from "../views/jobs.ts"
import { objectIds } from "../views/objects.ts"
import { fold } from "./explain.ts"
import { findObjectId } from "./lookup.ts"

/** The committed state, or that of a write in progress. */
export interface JobSource {
  readonly repo: RepoId
  readonly rows: Rows
  readonly reader: Pick<ObjectReader, "info">
}

export interface FoldedJob {
  readonly id: Oid
  readonly state: JobState
  readonly frontier: Frontier
  readonly context: JobContext
}

export type JobSelection = Omit<typeof JobQuery.Type, "commit"> & { readonly commit?: Oid | undefined }

const idsPerScan = 256

/** Nothing if the rules refuse its root. */
const foldJob = Effect.fnUntraced(function* (
  { repo, rows, reader }: JobSource,
  id: Oid,
): Effect.fn.Return<FoldedJob | undefined, SapwoodError> {
  const entries = yield* entriesOf(rows, [repo, jobType.name, id])
  const requested = requestedBy(entries.get(id))
  const [stored] = requested ? yield* reader.info([requested]) : []
  const context = { holdsCommit: (commit: Oid) => commit === requested && stored?.type === "commit" }
  const { state, frontier } = yield* fold({ reducer: jobType, context, id, entries }, () => {})
  return state && { id, state, frontier, context }
})

export const findJob = Effect.fnUntraced(function* (
  source: JobSource,
  input: string,
): Effect.fn.Return<FoldedJob, SapwoodError> {
  const id = yield* findObjectId(source.rows, source.repo, jobType.name, input)
  const message = `There is no job ${id}: its first operation is no valid request for a stored commit.`
  return (yield* foldJob(source, id)) ?? (yield* new NotFound({ message }))
})

export const selectJobs = Effect.fnUntraced(function* (
  source: JobSource,
  { commit, order, after, limit = Infinity }: JobSelection,
): Effect.fn.Return<FoldedJob[], SapwoodError> {
  const { repo, rows } = source
  const found: FoldedJob[] = []
  for (let last = after; ; yield* Effect.yieldNow) {
    const scan = { limit: idsPerScan, reverse: order === "descending", after: last && [last] }
    const ids = yield* commit
      ? jobsOfCommit.values(rows, [repo, commit], scan)
      : objectIds.values(rows, [repo, jobType.name], scan)
    for (last of ids) {
      if (found.length >= limit) return found
      const job = yield* foldJob(source, last)
      if (job) found.push(job)
    }
    if (ids.length < idsPerScan) return found
  }
})

export const presentJob = ({ id, state }: FoldedJob): Job => ({
  id,
  commit: state.commit,
  author: didOf(state.author),
  createdAt: state.createdAt,
  runs: runsInOrder(state).map((run) => ({
    id: run.id,
    author: didOf(run.author),
    status: run.status,
    log: run.log,
    updatedAt: run.updatedAt,
  })),
})
