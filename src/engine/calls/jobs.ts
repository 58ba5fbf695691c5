import * as Effect from "effect/Effect"
import * as Random from "effect/Random"
import * as Result from "effect/Result"
import * as Stream from "effect/Stream"
import { checked } from "../../api/input.ts"
import { JobQuery, type Jobs, NewJob, NewRun, RunResult } from "../../api/jobs.ts"
import { refusal } from "../../core/cob/encode-actions.ts"
import { jobType, messageOf } from "../../core/cob/job.ts"
import { type JobAction, Uuid } from "../../core/cob/job-action.ts"
import { trialOperation } from "../../core/cob/operation.ts"
import { digestOf } from "../../core/digest.ts"
import { type Oid, parseOid } from "../../core/ids.ts"
import { resolve } from "../code/resolve.ts"
import type { WriteContext } from "../write/write-context.ts"
import { writeOperation } from "../write/write-operation.ts"
import type { RepoContext } from "./context.ts"
import {
  findJob,
  type FoldedJob,
  type JobSelection,
  type JobSource,
  presentJob,
  selectJobs,
} from "./job-reads.ts"
import { touchedObjects, watching } from "./watch.ts"

const checkedQuery = checked(JobQuery, "query")
const checkedJob = checked(NewJob, "job")
const checkedRun = checked(NewRun, "run")
const checkedRunId = checked(Uuid, "run id")
const checkedResult = checked(RunResult, "result")

/** Of version 4. It only has to differ from this node's others. */
const randomUuid = Effect.map(Effect.replicateEffect(Random.next, 4), (draws) =>
  digestOf(draws.join()).replace(/^(.{8})(.{4})(.{3})(.{3})(.{12}).*/, "$1-$2-4$3-8$4-$5"),
)

const sourceIn = ({ repository, rows, source }: WriteContext): JobSource => ({
  repo: repository.id,
  rows,
  reader: source.reader,
})

/** It builds on the tips that a job's rules leave standing, which the views do not know. */
const writeAction = (context: WriteContext, action: JobAction, job?: FoldedJob) =>
  writeOperation(context, {
    type: jobType,
    object: job?.id,
    parents: job?.frontier.tips,
    message: messageOf(action),
    actions: [action],
    namesIdentity: true,
  })

const request = (context: WriteContext, oid: Oid) => writeAction(context, { Request: { oid } })

/** Refuses an action that would do nothing. */
const addTo = (context: WriteContext, job: FoldedJob, action: JobAction) => {
  const operation = trialOperation(jobType.name, context.self, [])
  const tried = jobType.apply(job.state, [action], { operation, context: job.context, concurrent: () => [] })
  return Result.isFailure(tried)
    ? Effect.fail(refusal({ ...tried.failure, leaves: undefined }))
    : writeAction(context, action, job)
}

export const makeJobs = (repository: RepoContext): Jobs<"effect"> => {
  const { id: repo, rows, open, write, submit } = repository
  const committed = Effect.map(open, (stored): JobSource => ({ repo, rows, reader: stored.repository.git }))
  const commitNamed = (revision: string) => Effect.flatMap(open, (stored) => resolve(stored, revision))

  const get = (id: string) =>
    Effect.flatMap(committed, (source) => Effect.map(findJob(source, id), presentJob))

  /** A commit that has yet to arrive has no jobs, and can be watched for them. */
  const awaitedCommit = (revision: string) =>
    Effect.catchTag(commitNamed(revision), "NotFound", (error) => {
      const id = parseOid(revision)
      return id ? Effect.succeed(id) : Effect.fail(error)
    })

  const selectionOf = Effect.fnUntraced(function* (input: JobQuery = {}) {
    const { commit, ...page } = yield* checkedQuery(input)
    return { ...page, commit: commit === undefined ? undefined : yield* awaitedCommit(commit) }
  })

  const list = Effect.fnUntraced(function* (selection: JobSelection) {
    return (yield* selectJobs(yield* committed, selection)).map(presentJob)
  })

  return {
    get,
    list: (query) => Effect.flatMap(selectionOf(query), list),
    watch: (input) =>
      Stream.unwrap(
        Effect.map(get(input), ({ id }) => watching(touchedObjects(repository, jobType.name, id), get(id))),
      ),
    watchList: (query) =>
      Stream.unwrap(
        Effect.map(selectionOf(query), (selection) =>
          watching(touchedObjects(repository, jobType.name), list(selection)),
        ),
      ),

    request: Effect.fnUntraced(function* (input) {
      const commit = yield* commitNamed((yield* checkedJob(input)).commit)
      return yield* write((context) => request(context, commit))
    }),

    start: Effect.fnUntraced(function* (input) {
      const { log, run: uuid = yield* randomUuid, ...given } = yield* checkedRun(input)
      const commit = yield* commitNamed(given.commit)
      const run = Effect.fnUntraced(function* (context: WriteContext) {
        const [first] = yield* selectJobs(sourceIn(context), { commit, limit: 1 })
        const job = first ?? (yield* findJob(sourceIn(context), yield* request(context, commit)))
        return { id: yield* addTo(context, job, { Run: { uuid, log } }), job: job.id, run: uuid }
      })
      return yield* submit({ run })
    }),

    finish: (id, run, input) =>
      write(
        Effect.fnUntraced(function* (context) {
          const [uuid, { status }] = [yield* checkedRunId(run), yield* checkedResult(input)]
          const reason = status === "succeeded" ? "Succeeded" : "Failed"
          return yield* addTo(context, yield* findJob(sourceIn(context), id), { Finished: { uuid, reason } })
        }),
      ),
  }
}
