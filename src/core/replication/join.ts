/** How a home joins its refs with those that its key signed elsewhere, losing neither side's work. */
import { issueType } from "../cob/issue.ts"
import { jobType } from "../cob/job.ts"
import { patchType } from "../cob/patch/patch.ts"
import { branchRef, identityRef } from "../git/ref-name.ts"
import { identityType } from "../identity/identity.ts"
import type { Oid } from "../ids.ts"
import { type Asking, contains } from "./ancestry.ts"

/** Whether this home has signed anything that the other side has not built on. */
export function* hasOwnWork(signedHere: Oid | undefined, signedElsewhere: Oid): Asking<boolean> {
  return signedHere !== undefined && !(yield* contains(signedElsewhere, signedHere))
}

export type Join =
  | { readonly outcome: "take-theirs" | "keep-ours" }
  /** An object's two tips are joined by an operation, if it has an idle action. Otherwise ours moves to the refuge. */
  | { readonly outcome: "diverged"; readonly ours: Oid; readonly theirs: Oid; readonly refuge: string }

/** One ref that differs, in a home with work of its own. There a ref that they lack may be new, so it is kept. */
export function* joinOf(name: string, ours: Oid | undefined, theirs: Oid | null): Asking<Join> {
  if (theirs === null) return { outcome: "keep-ours" }
  if (ours === undefined || (yield* contains(theirs, ours))) return { outcome: "take-theirs" }
  // The identity ref follows the identity's object, which is joined under its own name.
  if (name === identityRef || (yield* contains(ours, theirs))) return { outcome: "keep-ours" }
  const refuge = name.startsWith(branchRef("")) ? branchRef(`recovered/${ours}`) : `refs/recovered/${ours}`
  return { outcome: "diverged", ours, theirs, refuge }
}

type IdleAction =
  | { type: "revision.reject"; revision: Oid }
  | { type: "label"; labels: readonly string[] }
  | { Request: { oid: Oid } }

/** An action that anyone may write and that changes nothing. Only the built-in types are known to have one. */
export const idleAction = (
  { type, id }: { readonly type: string; readonly id: Oid },
  head: { readonly labels: readonly string[] } | null | undefined,
): IdleAction | undefined => {
  // Only a job's first request counts, whichever commit a later one names.
  if (type === jobType.name) return { Request: { oid: id } }
  if (type === identityType.name) return { type: "revision.reject", revision: id }
  return (type === issueType.name || type === patchType.name) && head
    ? { type: "label", labels: head.labels }
    : undefined
}
