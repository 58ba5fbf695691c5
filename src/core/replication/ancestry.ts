/**
 * Questions about Git history, which is too large to hand to a rule whole. A rule yields each question as it needs
 * the answer, so it stays pure, and no history is walked for nothing.
 */
import type { Oid } from "../ids.ts"

export interface Question {
  /** `signed-list` asks whether `tip`, since it parted from `commit`, has held the same signed list of refs. */
  readonly about: "commit" | "signed-list"
  readonly tip: Oid
  readonly commit: Oid
}

/** A rule that may ask questions before it gives an `A`. */
export type Asking<A> = Generator<Question, A, boolean>

/** Whether `commit` is `tip` or behind it. False if either is no stored commit. */
export function* contains(tip: Oid, commit: Oid): Asking<boolean> {
  return yield { about: "commit", tip, commit }
}

export function* holdsListOf(tip: Oid, commit: Oid): Asking<boolean> {
  return yield { about: "signed-list", tip, commit }
}

/** Runs a rule where its questions can be answered at once. */
export const answerWith = <A>(reply: (question: Question) => boolean, rule: Asking<A>): A => {
  let step = rule.next()
  while (!step.done) step = rule.next(reply(step.value))
  return step.value
}
