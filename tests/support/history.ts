/** Histories small enough to draw, for the rules that ask about ancestry. */
import type { Oid } from "../../src/core/ids.ts"
import { answerWith, type Asking, type Question } from "../../src/core/replication/ancestry.ts"

/**
 * A commit is named by its path from the root, so `ab` and `ac` are children of `a`. Each letter is also a signed list,
 * and `B` is the list `b` in a commit that somebody made anew.
 */
export const commit = (path: string): Oid => path as Oid

const reply = ({ about, tip, commit: other }: Question): boolean =>
  about === "commit" ? tip.startsWith(other) : tip.toLowerCase().includes(other.slice(-1).toLowerCase())

export const answered = <A>(rule: Asking<A>): A => answerWith(reply, rule)
