/** The objects in which Radicle's CI records its runs. */
import * as Schema from "effect/Schema"
import { defineCob } from "../../api/cob-type.ts"
import type { Did } from "../../core/ids.ts"

const { String: Text, Struct } = Schema

const Action = Schema.Union([
  Struct({ Request: Struct({ oid: Text }) }),
  Struct({ Run: Struct({ uuid: Text, log: Text }) }),
  Struct({ Finished: Struct({ uuid: Text, reason: Schema.Literals(["Failed", "Succeeded"]) }) }),
])

interface Run {
  readonly runId: string
  readonly node: Did
  readonly status: "started" | "failed" | "succeeded"
  readonly log: string
}

interface Job {
  readonly commit: string | undefined
  readonly runs: readonly Run[]
}

/** A run belongs to the node that signed it, and no other can finish it. */
export const jobType = defineCob<Job, typeof Action.Type>({
  name: "xyz.radworks.job",
  action: Action,
  initial: { commit: undefined, runs: [] },
  reduce: (job, action, turn) => {
    if ("Request" in action) return { ...job, commit: job.commit ?? action.Request.oid }
    if (job.commit === undefined) return turn.refuse("a job begins with a request")
    const [node, runId] = [turn.operation.author, ("Run" in action ? action.Run : action.Finished).uuid]
    const known = job.runs.find((run) => run.node === node && run.runId === runId)
    if ("Run" in action)
      return known
        ? job
        : { ...job, runs: [...job.runs, { runId, node, status: "started", log: action.Run.log }] }
    const status = action.Finished.reason === "Failed" ? "failed" : "succeeded"
    return { ...job, runs: job.runs.map((run) => (run === known ? { ...run, status } : run)) }
  },
})
