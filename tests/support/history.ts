/** Histories small enough to draw, for the rules that ask about ancestry. */
import type { Oid } from "../../src/core/ids.ts"
import type { Asking } from "../../src/core/replication/ancestry.ts"

/**
 * A commit is named by its path from the root, so `ab` and `ac` are children of `a`. Each letter is also a signed list,
 * and `B` is the list `b` in a commit that somebody made anew.
 */
export const commit = (path: string): Oid => path as Oid

export const answered = <A>(rule: Asking<A>): A => {
  let step = rule.next()
  while (!step.done) {
    const { about, tip, commit: other } = step.value
    const list = other.slice(-1).toLowerCase()
    step = rule.next(about === "commit" ? tip.startsWith(other) : tip.toLowerCase().includes(list))
  }
  return step.value
}
