/** Which names can be canonical refs, and what becomes of one when its votes have been counted. */
import * as Result from "effect/Result"
import { isQualifiedRefName, namespacesPrefix } from "../git/ref-name.ts"
import type { Doc } from "../identity/doc.ts"
import type { Oid } from "../ids.ts"
import type { NoQuorum, Vote } from "../refs/quorum.ts"
import { canonicalRules, type Rule, ruleFor } from "../refs/rules.ts"
import type { Tally } from "./divergence.ts"

/** A document's rules must not reach into the namespaces, or into the protocol's own refs. */
const mayBeCanonical = (name: string): boolean =>
  isQualifiedRefName(name) && !name.startsWith(namespacesPrefix) && !name.startsWith("refs/rad/")

/** The rule that decides a canonical ref of this name, if there can be one. */
export const governingRule = (rules: readonly Rule[], name: string): Rule | undefined => {
  const rule = ruleFor(rules, name)
  return rule && mayBeCanonical(name) ? rule : undefined
}

/** The document's symbolic refs that may be written, each with its target. */
export const symbolicRefsOf = (doc: Doc): (readonly [name: string, target: string])[] => {
  const rules = Result.getOrUndefined(canonicalRules(doc))
  if (rules === undefined) return []
  // A name outside `refs/` is a file beside `config`, so only names like `HEAD` may go there.
  const isSafe = (name: string) => /^[A-Z_]+$/.test(name) || mayBeCanonical(name)
  return rules.symbolic
    .map(
      ([name, target]) =>
        [name, name === "HEAD" && !isQualifiedRefName(target) ? rules.defaultBranch : target] as const,
    )
    .filter((link) => link.every(isSafe))
}

/**
 * Git cannot hold both `a` and `a/b`, and canonical refs are never deleted, so whichever came first keeps the other out
 * for good. So does a symbolic ref. `others` are canonical refs, of which only those above or below the name matter.
 */
export const isObstructed = (
  name: string,
  doc: Doc,
  others: readonly { readonly name: string; readonly target: Oid | null }[],
): boolean => {
  const clashes = (other: string) => name.startsWith(`${other}/`) || other.startsWith(`${name}/`)
  const symbolic = Result.getOrUndefined(canonicalRules(doc))?.symbolic ?? []
  return (
    symbolic.some(([link]) => mayBeCanonical(link) && clashes(link)) ||
    others.some((other) => other.target !== null && clashes(other.name))
  )
}

export interface Count {
  readonly before: Tally | undefined
  /** The value that storage held before anything was counted. */
  readonly found: Oid | undefined
  readonly votes: readonly Vote[]
  readonly outcome: Result.Result<Oid, NoQuorum>
  /** Matters only to a ref that has no value yet. */
  readonly isObstructed: boolean
}

/** A ref that loses its quorum keeps its last value. Nothing is recorded of one that is obstructed or never had a vote. */
export const tallyAfter = ({ before, found, votes, outcome, isObstructed }: Count): Tally | undefined => {
  const kept = before?.target ?? found ?? null
  if (kept === null && (isObstructed || (votes.length === 0 && before === undefined))) return undefined
  return {
    target: Result.getOrElse(outcome, () => kept),
    lost: Result.isFailure(outcome) ? outcome.failure : null,
    votes: votes.map(({ voter, oid }) => ({ node: voter, target: oid })),
  }
}
