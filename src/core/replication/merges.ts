/** Which patches a push merges. */
import { liveRevisions, type PatchHead, targetBranch } from "../cob/patch/state.ts"
import type { Doc } from "../identity/doc.ts"
import type { Oid } from "../ids.ts"

export interface DetectedMerge {
  readonly patch: Oid
  readonly revision: Oid
  readonly commit: Oid
}

/** A draft is merged by a push too. An archived patch is not. */
export const mergeableStatuses = ["open", "draft"] as const

/** The commits whose arrival on its target branch would merge a patch. */
export const mergingCommits = (patch: PatchHead): Oid[] =>
  mergeableStatuses.some((status) => status === patch.state.status)
    ? liveRevisions(patch).map(({ oid }) => oid)
    : []

export const isAimedAt = (patch: PatchHead, branch: string, doc: Doc): boolean =>
  targetBranch(patch.target, doc) === branch

/** A patch is merged at the newest of the pushed commits, given newest first, that heads one of its revisions. */
export const mergeAmong = (pushed: readonly Oid[], patch: PatchHead): DetectedMerge | undefined => {
  const revisionAt = new Map(liveRevisions(patch).map(({ oid, id }) => [oid, id]))
  for (const commit of pushed) {
    const revision = revisionAt.get(commit)
    if (revision !== undefined) return { patch: patch.id, revision, commit }
  }
  return undefined
}
