/** A job belongs to one commit. Any node may record in it the runs that it made on that commit, usually of CI. */
import * as HashMap from "effect/HashMap"
import * as Option from "effect/Option"
import * as Result from "effect/Result"
import type { NodeId, Oid } from "../ids.ts"
import { decoderOf } from "../json/shape.ts"
import { JobAction } from "./job-action.ts"
import { type Entry, isOperation, type Operation, timeOf } from "./operation.ts"
import { actionsOf, applyEach, ignored, invalid, type Reducer, type Step } from "./reducer.ts"
import type { ActionCodec } from "./state.ts"

export interface Run {
  readonly id: string
  readonly author: NodeId
  readonly status: "started" | "succeeded" | "failed"
  readonly log: string
  readonly updatedAt: number
  /** How many runs were added before it. */
  readonly position: number
}

export interface JobState {
  readonly commit: Oid
  readonly author: NodeId
  readonly createdAt: number
  readonly runs: HashMap.HashMap<string, Run>
}

export interface JobContext {
  readonly holdsCommit: (commit: Oid) => boolean
}

/** Two nodes may use the same UUID. */
const runKey = (author: NodeId, uuid: string) => `${author} ${uuid}`

export const runsInOrder = ({ runs }: JobState): Run[] =>
  Array.from(HashMap.values(runs)).sort((a, b) => a.position - b.position)

const withRun = (job: JobState, run: Run): Step<JobState> =>
  Result.succeed({ ...job, runs: HashMap.set(job.runs, runKey(run.author, run.id), run) })

/** An author's actions reach their own runs alone. A run that has finished may finish again. */
const act = (job: JobState, action: JobAction, operation: Operation): Step<JobState> => {
  if ("Request" in action) return ignored("the job has been requested already")
  const [{ author }, updatedAt] = [operation, timeOf(operation)]
  const id = ("Run" in action ? action.Run : action.Finished).uuid
  const known = Option.getOrUndefined(HashMap.get(job.runs, runKey(author, id)))
  if ("Run" in action) {
    if (known) return ignored(`its author has started the run ${id} already`)
    const position = HashMap.size(job.runs)
    return withRun(job, { id, author, status: "started", log: action.Run.log, updatedAt, position })
  }
  if (!known) return ignored(`its author has started no run ${id} in this job`)
  const status = action.Finished.reason === "Succeeded" ? "succeeded" : "failed"
  return withRun(job, { ...known, status, updatedAt })
}

const commitIn = (action: JobAction | undefined): Oid | undefined =>
  action && "Request" in action ? action.Request.oid : undefined

export const jobType: Reducer<JobState, JobAction, JobContext> & ActionCodec<JobAction> = {
  name: "xyz.radworks.job",
  decode: decoderOf(JobAction),
  related: (action) => ("Request" in action ? [action.Request.oid] : []),

  create: ([first, ...others], turn) => {
    const commit = commitIn(first)
    if (commit === undefined) return invalid("a job begins with a request")
    if (!turn.context.holdsCommit(commit)) return invalid(`the repository holds no commit ${commit}`)
    const { operation } = turn
    const job = { commit, author: operation.author, createdAt: timeOf(operation) }
    return jobType.apply({ ...job, runs: HashMap.empty() }, others, turn)
  },
  apply: (job, actions, { operation }) =>
    applyEach(job, actions, (state, action) => act(state, action, operation)),
}

/** The commit that a job with this root would belong to. */
export const requestedBy = (root: Entry | undefined): Oid | undefined =>
  root && isOperation(root) ? commitIn(actionsOf(jobType, root)[0]) : undefined

/** The commit message that Radicle's CI gives an operation. */
export const messageOf = (action: JobAction): string =>
  "Request" in action ? "Request job" : "Run" in action ? "Run node job" : "Finished node job"
