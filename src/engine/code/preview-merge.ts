/** What a delegate should know before merging a revision. */
import * as Effect from "effect/Effect"
import type { MergePreview } from "../../api/patches.ts"
import { mergesLacking } from "../../core/cob/patch/merge.ts"
import type { PatchHead, Revision } from "../../core/cob/patch/state.ts"
import type { SapwoodError } from "../../core/errors.ts"
import { didOf, type NodeId, type Oid } from "../../core/ids.ts"
import type { ObjectReader } from "../../ports/git-store.ts"
import type { Rows } from "../log/table.ts"
import type { Stored } from "../repository/registry.ts"
import { currentDoc, refs } from "../views/repositories.ts"
import { tryMerge } from "./merge-patch.ts"
import { readCommit } from "./objects.ts"

/** The commit behind `tip` that brought `merged` into it, if `onto` holds it or can move forward to it. */
const mergeCommitIn = Effect.fnUntraced(function* (git: ObjectReader, tip: Oid, merged: Oid, onto: Oid) {
  if (yield* git.isAncestor(merged, onto)) return merged
  let made = merged
  for (const id of yield* git.commits({ wants: [tip], haves: [onto, merged] }))
    if ((yield* readCommit(git, id)).parents.includes(merged, 1)) made = id
  return (yield* git.isAncestor(onto, made)) ? made : undefined
})

const begunMerge = Effect.fnUntraced(function* (
  { repository: { id, git } }: Stored,
  rows: Rows,
  patch: PatchHead,
  { revision, branch, onto }: Pick<MergePreview, "revision" | "branch" | "onto">,
) {
  for (const [node, merge] of Object.entries(patch.merges) as [NodeId, PatchHead["merges"][NodeId]][]) {
    const tip = merge.revision === revision && (yield* refs.get(rows, [id, node, branch]))
    const commit = tip && onto && (yield* mergeCommitIn(git, tip, merge.commit, onto))
    if (commit) return { author: didOf(node), commit }
  }
  return null
})

export const previewMerge = Effect.fnUntraced(function* (
  stored: Stored,
  rows: Rows,
  patch: PatchHead,
  revision: Revision,
  branch: string,
): Effect.fn.Return<MergePreview, SapwoodError> {
  const { repository, row } = stored
  const trial = { ...(yield* tryMerge(repository, rows, branch, revision)), branch }
  const begun = yield* begunMerge(stored, rows, patch, trial)
  const since = (tip: Oid, ...haves: (Oid | null)[]) =>
    repository.git.commits({ wants: [tip], haves: haves.filter((have) => have !== null) })
  // An author chooses the base, and so can leave commits out of the diff.
  const shown = new Set([begun?.commit, ...(yield* since(revision.oid, revision.base))])
  const gained = yield* since(begun?.commit ?? revision.oid, trial.onto ?? revision.base)
  return {
    ...trial,
    mergesNeeded: mergesLacking(patch.merges, revision.id, currentDoc(row).threshold),
    begun,
    extraCommits: gained.filter((commit) => !shown.has(commit)),
  }
})
