/** Records the merges of patches that our own branches make, and tells which of them still count. */
import * as Effect from "effect/Effect"
import { mayMergeInto } from "../../core/cob/patch/authorize.ts"
import { patchType } from "../../core/cob/patch/patch.ts"
import type { PatchHead } from "../../core/cob/patch/state.ts"
import type { SapwoodError } from "../../core/errors.ts"
import { patchBranchRef } from "../../core/git/ref-name.ts"
import type { Oid } from "../../core/ids.ts"
import {
  type DetectedMerge,
  isAimedAt,
  mergeableStatuses,
  mergeAmong,
} from "../../core/replication/merges.ts"
import { counts } from "../views/listings.ts"
import { claimsOnBranch, objectRow } from "../views/objects.ts"
import { patchesHeadedBy } from "../views/patch-heads.ts"
import { currentDoc } from "../views/repositories.ts"
import type { WriteContext } from "./write-context.ts"
import { writeOperation } from "./write-operation.ts"

/** Records a merge. Heartwood signs before it drops the patch's branch, and after. */
export const recordMerge = Effect.fnUntraced(function* (
  context: WriteContext,
  patch: Oid,
  revision: Oid,
  commit: Oid,
): Effect.fn.Return<Oid, SapwoodError> {
  const id = yield* writeOperation(context, {
    type: patchType,
    object: patch,
    message: "Merge revision",
    actions: [{ type: "merge", revision, commit }],
  })
  yield* context.signIfAlone()
  yield* context.setRefs({ [patchBranchRef(patch)]: null })
  yield* context.signIfAlone()
  return id
})

const patchHead = ({ rows, repository }: WriteContext, id: Oid) =>
  Effect.map(objectRow<PatchHead>(rows, [repository.id, patchType.name, id]), (row) => row?.head ?? undefined)

/** Those with a revision at one of the commits, in the order in which their merges are recorded. */
const patchesAmong = Effect.fnUntraced(function* (context: WriteContext, commits: readonly Oid[]) {
  const ids = [...(yield* patchesHeadedBy(context.rows, context.repository.id, commits))].sort()
  const patches = yield* Effect.forEach(ids, (id) => patchHead(context, id))
  return mergeableStatuses.flatMap((status) =>
    patches.flatMap((patch) => (patch?.state.status === status ? [patch] : [])),
  )
})

/** Merges each open or draft patch for this branch that has a revision among the commits between `old` and `tip`. */
export const detectMerges = Effect.fnUntraced(function* (
  context: WriteContext,
  branch: string,
  old: Oid | null,
  tip: Oid,
  except?: Oid,
): Effect.fn.Return<DetectedMerge[], SapwoodError> {
  const doc = currentDoc(yield* context.row)
  if (old === null || !mayMergeInto(doc, branch, context.self)) return []
  const tally = yield* counts.get(context.rows, [context.repository.id, patchType.name])
  if (!mergeableStatuses.some((status) => tally?.[status])) return []
  const pushed = yield* context.source.reader.commits({ wants: [tip], haves: [old] })
  const merges = (yield* patchesAmong(context, pushed))
    .filter((patch) => patch.id !== except && isAimedAt(patch, branch, doc))
    .flatMap((patch) => mergeAmong(pushed, patch) ?? [])
  for (const { patch, revision, commit } of merges) yield* recordMerge(context, patch, revision, commit)
  return merges
})

/** Our own merges into a branch that count at present. */
export const standingMerges = Effect.fnUntraced(function* (
  context: WriteContext,
  branch: string,
): Effect.fn.Return<{ patch: Oid; revision: Oid }[], SapwoodError> {
  const { rows, repository, self } = context
  const claims = yield* claimsOnBranch.values(rows, [repository.id, self, branch])
  const standing = []
  for (const patch of new Set(claims.map((claim) => claim.patch))) {
    const merge = (yield* patchHead(context, patch))?.merges[self]
    if (merge !== undefined) standing.push({ patch, revision: merge.revision })
  }
  return standing
})
