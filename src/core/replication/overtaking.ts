/**
 * Another program may write to storage with our key. It moves a ref without looking at it again, and lists the refs
 * some time before it signs them. So it can leave out what we wrote meanwhile, which these rules tell from its will.
 */
import { parseCobRef } from "../git/ref-name.ts"
import type { Oid } from "../ids.ts"
import type { Refs } from "../refs/signed-refs.ts"
import { type Asking, contains } from "./ancestry.ts"
import { type Join, joinOf } from "./join.ts"
import { refChanges } from "./ref-changes.ts"

/** A ref that has only gone back or missing holds no work of another's, and may be written over. */
export function* hasMovedOn(expected: Oid | undefined, stored: Oid | undefined): Asking<boolean> {
  if (stored === undefined || stored === expected) return false
  return expected === undefined || !(yield* contains(expected, stored))
}

/**
 * One ref that differs between the log and storage. A branch may be forced and any ref deleted, but nobody means to
 * drop an object's operations for others. A program whose signed refs part from ours did not see ours at all.
 */
export function* rejoinOf(
  name: string,
  ours: Oid | undefined,
  stored: Oid | null,
  hasParted: boolean,
): Asking<Join> {
  if (!hasParted && parseCobRef(name) === undefined) return { outcome: "take-theirs" }
  const join = yield* joinOf(name, ours, stored)
  if (join.outcome === "diverged") return { ...join, refuge: join.refuge.replace(join.ours, join.theirs) }
  return hasParted ? join : { outcome: "take-theirs" }
}

/** Whether to take in our namespace as it is stored would undo a write of ours. `signed` is the other's new list. */
export function* isOvertaken(ours: Refs, stored: Refs, signed: Refs | undefined): Asking<boolean> {
  for (const [name, target] of Object.entries(refChanges(ours, stored)))
    if ((yield* rejoinOf(name, ours.get(name), target, false)).outcome === "diverged") return true
  for (const name of signed ? Object.keys(refChanges(signed, stored)) : []) {
    const [written, listed] = [ours.get(name), signed?.get(name)]
    if (listed === written) continue
    // Storage may be a write ahead of the list, which is no loss.
    if (written === undefined ? !stored.has(name) : !listed || !(yield* contains(listed, written)))
      return true
  }
  return false
}
