import type { MergeConflict } from "./merge-paths.ts"

/** Each reason for a conflict, in words about the two sides. */
export const conflictCauses: Record<MergeConflict["reason"], string> = {
  content: "both changed the same lines",
  binary: "both changed this binary file",
  deleted: "one changed what the other deleted or moved",
  kind: "they differ on what kind of file it is",
  moved: "one may have moved it, or its folder",
  attributes: ".gitattributes may say how to merge it",
  history: "they have no merge base, or several",
  "too-large": "too much has changed",
  uncertain: "Git might give another result",
}
