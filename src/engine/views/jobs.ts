/** The jobs of each commit. A row says only what a root asks for: whether that makes a job is judged on reading. */
import * as Effect from "effect/Effect"
import { requestedBy } from "../../core/cob/job.ts"
import type { StorageFailed } from "../../core/errors.ts"
import type { Oid, RepoId } from "../../core/ids.ts"
import { repositoryTable } from "../log/table.ts"
import { entryOf } from "./entries.ts"
import type { Folding } from "./fold-object.ts"

export const jobsOfCommit = repositoryTable<[RepoId, commit: Oid, job: Oid], Oid>("commit-job")

/** Runs before the fold, which drops the root of a job that is removed. */
export const indexJob = ({ update, key, heads, at }: Folding): Effect.Effect<void, StorageFailed> =>
  Effect.map(entryOf(at.rows, key, update.id), (stored) => {
    const { repo, id, entries } = update
    const commit = requestedBy(entries.find((entry) => entry.id === id) ?? stored)
    if (commit) jobsOfCommit.set(at.rows, [repo, commit, id], Object.keys(heads).length > 0 ? id : undefined)
  })
