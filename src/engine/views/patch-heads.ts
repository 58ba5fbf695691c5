/** The patches that a push could merge, by the commits that head their revisions. */
import * as Effect from "effect/Effect"
import type { PatchHead } from "../../core/cob/patch/state.ts"
import type { StorageFailed } from "../../core/errors.ts"
import type { Oid, RepoId } from "../../core/ids.ts"
import { mergingCommits } from "../../core/replication/merges.ts"
import { repositoryTable, type Rows, type WritableRepositoryRows } from "../log/table.ts"
import type { ObjectKey } from "./objects.ts"

type Pair = readonly [commit: Oid, patch: Oid]

const patchHeads = repositoryTable<[RepoId, ...Pair], Pair>("patch-head")

const pairsPerScan = 32

export const indexPatchHeads = (
  rows: WritableRepositoryRows,
  [repo, , id]: ObjectKey,
  before: PatchHead | null | undefined,
  after: PatchHead | null | undefined,
): void => {
  const gone = new Set(before ? mergingCommits(before) : [])
  for (const commit of new Set(after ? mergingCommits(after) : []))
    if (!gone.delete(commit)) patchHeads.set(rows, [repo, commit, id], [commit, id])
  for (const commit of gone) patchHeads.set(rows, [repo, commit, id], undefined)
}

/** Walks the commits and the index side by side, so the shorter of the two bounds the number of scans. */
export const patchesHeadedBy = Effect.fnUntraced(function* (
  rows: Rows,
  repo: RepoId,
  commits: readonly Oid[],
): Effect.fn.Return<Set<Oid>, StorageFailed> {
  const [wanted, found] = [new Set(commits), new Set<Oid>()]
  let last: Pair | undefined
  for (const commit of commits.toSorted()) {
    while (last === undefined || last[0] <= commit) {
      const after = last?.[0] === commit ? last : [commit]
      const page = yield* patchHeads.values(rows, [repo], { after, limit: pairsPerScan })
      for (const [head, patch] of page) if (wanted.has(head)) found.add(patch)
      if (page.length < pairsPerScan) return found
      last = page.at(-1)
    }
  }
  return found
})
