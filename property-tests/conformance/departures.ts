/**
 * Where the kit asks more than Heartwood does, and what Heartwood does there. A departure only labels a failure that
 * has been found, if the node gave exactly that answer. It excuses none, and no generator knows of it.
 */
import { embeddedDocument } from "../model/document.ts"
import { contains, type Read } from "../model/git.ts"
import { didOf } from "../model/keys.ts"
import { quorumOf } from "../model/quorum.ts"
import type { Rights } from "../model/rights.ts"

/** Each is the first cell of a row in `docs/compatibility.md`. */
export const departures = {
  rights: "The identity revision that an issue or patch operation names",
  quorum: "The quorum of a canonical ref",
  claimedId: "A peer's id on `tcp`",
  keys: "Signatures and keys",
  replay: "Replay of stored announcements",
} as const

/** The rights of whatever document an operation names. */
export const credulousRights = (read: Read): Rights => {
  const documentOf: Rights["documentOf"] = ({ resource }) => embeddedDocument(read, resource)
  return {
    documentOf,
    namesDocument: (turn) => documentOf(turn) !== undefined,
    isDelegate: (turn) => documentOf(turn)?.delegates.includes(didOf(turn.author)) === true,
  }
}

export interface Miscount {
  /** One who is ahead of a tip backs it once for each voter who is at it. */
  readonly countsTwice: boolean
  /** Two backed tips that diverge end the count, unless one that contains both has a lower id. */
  readonly followsIds: boolean
}

export const miscountedQuorum = (
  read: Read,
  votes: readonly string[],
  threshold: number,
  { countsTwice, followsIds }: Miscount,
): string | null => {
  const isCommit = (vote: string) => read(vote)?.type === "commit"
  const tips = votes.filter(isCommit)
  const backed = tips.toSorted().filter((tip) => {
    const at = tips.filter((other) => other === tip).length
    const ahead = tips.filter((other) => other !== tip && contains(read, other, tip)).length
    return at + ahead * (countsTwice ? at : 1) >= threshold
  })
  const leaderOf = (some: string[]) => some.find((tip) => some.every((other) => contains(read, tip, other)))
  const isStuck = followsIds && backed.some((_, at) => leaderOf(backed.slice(0, at + 1)) === undefined)
  const commit = isStuck ? undefined : leaderOf(backed)
  const tag = quorumOf(
    read,
    votes.filter((vote) => !isCommit(vote)),
    threshold,
  ).target
  return commit && tag ? null : (commit ?? tag)
}
