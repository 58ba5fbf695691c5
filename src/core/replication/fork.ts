/** A node's signed refs only move forward. These rules tell progress from a rewind and from a fork. */
import type { Oid } from "../ids.ts"
import type { SignedRefsLink } from "../refs/signed-refs.ts"
import { type Asking, contains, holdsListOf } from "./ancestry.ts"

/** How offered signed refs stand to the stored ones. */
export type Relation = "ahead" | "same" | "behind" | "diverged"

export function* relationOf(
  { commit: offered, parent, level }: Omit<SignedRefsLink, "signature">,
  stored: Oid | undefined,
): Asking<Relation> {
  if (stored === offered) return "same"
  if (stored === undefined || stored === parent || (yield* contains(offered, stored))) return "ahead"
  // The list is signed and its commit is not, so anyone can wrap it anew. That is no fork by its signer.
  if ((yield* contains(stored, offered)) || (yield* holdsListOf(stored, offered))) return "behind"
  // Only a list that names its parent vouches for the history behind it.
  return level === "parent" && (yield* holdsListOf(offered, stored)) ? "ahead" : "diverged"
}

/** Signed refs of our own that we lack were signed elsewhere with our key, even if they only continue ours. */
export const isSignedElsewhere = (ownOffer: Relation): boolean =>
  ownOffer === "ahead" || ownOffer === "diverged"

/** Peers lag by different amounts. To catch up with less than the latest that one of them holds would fork that. */
export function* isLaterFork(
  offered: Omit<SignedRefsLink, "signature">,
  noticed: Oid | undefined,
): Asking<boolean> {
  return isSignedElsewhere(yield* relationOf(offered, noticed))
}

/** Where one namespace's signed refs are, by the two accounts that a node keeps. */
export interface SignedTips {
  readonly inGit: Oid | undefined
  readonly inLog: Oid | undefined
}

/** Git's signed refs are older than the log's, or gone. Nobody means that, so the log's are put back. */
export function* isRewound({ inGit, inLog }: SignedTips): Asking<boolean> {
  if (inLog === undefined || inGit === inLog) return false
  return inGit === undefined || (yield* contains(inLog, inGit))
}

/** What we last signed, if Git's signed refs do not lead to it. Peers may hold it, so to sign now could fork. */
export function* lostSignedRefs({ inGit, inLog }: SignedTips): Asking<Oid | undefined> {
  if (inLog === undefined || inGit === inLog) return undefined
  return inGit !== undefined && (yield* contains(inGit, inLog)) ? undefined : inLog
}
