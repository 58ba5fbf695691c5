/** What the routes for reviewers give. The page is typed by these too. */
import * as Schema from "effect/Schema"
import { CanonicalRef } from "../api/repos.ts"
import { Did, NodeId, Oid } from "../core/ids.ts"
import { Diff } from "./source/shapes.ts"

const { String: Text, Boolean: Flag, Struct, Array: List, NullOr, Literals } = Schema

/** A canonical ref, by its full name. */
export const RefStanding = Struct({
  id: Text,
  target: CanonicalRef.fields.target,
  lost: CanonicalRef.fields.lost,
  threshold: Schema.Int,
  votes: List(
    Struct({
      node: NodeId,
      target: Oid,
      /** Beside the canonical target. */
      place: Literals(["at", "ahead", "behind", "parted"]),
      /** Whether no other voter's commit contains this one. */
      isFurthest: Flag,
    }),
  ),
}).annotate({ identifier: "CanonicalRef" })
export type RefStanding = typeof RefStanding.Type

const conflicts = List(
  Struct({
    path: Text,
    reason: Literals([
      "content",
      "binary",
      "deleted",
      "kind",
      "moved",
      "attributes",
      "history",
      "too-large",
      "uncertain",
    ]),
  }),
)

/** What `previewMerge` gives, and the vote on the branch. */
export const MergeOutlook = Struct({
  revision: Oid,
  branch: Text,
  onto: NullOr(Oid),
  isOnBranch: Flag,
  canFastForward: Flag,
  isClean: Flag,
  conflicts,
  mergesNeeded: Schema.Int,
  begun: NullOr(Struct({ author: Did, commit: Oid })),
  extraCommits: List(Oid),
  standing: NullOr(RefStanding),
})
export type MergeOutlook = typeof MergeOutlook.Type

export const RevisionChanges = Struct({ from: Oid, to: Oid, isRebased: Flag, conflicts, diff: Diff })
export type RevisionChanges = typeof RevisionChanges.Type
