/** Decides the refs outside the namespaces from the signed ones, and compares those that a repository holds. */
import * as Effect from "effect/Effect"
import * as Result from "effect/Result"
import type { CanonicalRef } from "../../api/repos.ts"
import { byteOrder, sortedSet } from "../../core/bytes.ts"
import { foldersOf, identityRef } from "../../core/git/ref-name.ts"
import { resolveRef } from "../../core/git/ref-value.ts"
import type { Doc } from "../../core/identity/doc.ts"
import { docOf, type IdentityState, revisionAt } from "../../core/identity/revision-tree.ts"
import { nodeIdOf, type Oid } from "../../core/ids.ts"
import { canonicalRules, type Rule } from "../../core/refs/rules.ts"
import { governingRule, isObstructed, symbolicRefsOf, tallyAfter } from "../../core/replication/canonical.ts"
import { countVotes } from "../read/count-votes.ts"
import type { SignedRepository } from "./signed-repository.ts"

/** A ref that has lost its quorum keeps its last value, which is believed only as far as the votes contain it. */
const decide = (
  { source: { reader }, prior, topLevel, report }: SignedRepository,
  name: string,
  { allow, threshold }: Rule,
  isBlocked: boolean,
): CanonicalRef | undefined => {
  const count = Effect.runSync(
    countVotes(reader, allow.map(nodeIdOf), (voter) => prior.ref(voter, name), threshold),
  )
  const held = Result.isFailure(count.outcome) ? topLevel.get(name) : undefined
  const backers = count.votes.filter(
    ({ oid }) => held && (oid === held || Effect.runSync(reader.isAncestor(held, oid))),
  )
  if (held && backers.length > 0 && backers.length < threshold) {
    const message = `${name} is at ${held}, which has ${backers.length} of the ${threshold} votes needed.`
    report({ kind: "no-quorum", ref: name, expected: null, found: held, message })
  }
  const found = backers.length > 0 ? held : undefined
  const tally = tallyAfter({ ...count, before: undefined, found, isObstructed: isBlocked })
  return tally && { name, ...tally, threshold }
}

const decideAll = (repository: SignedRepository, doc: Doc, rules: readonly Rule[]): CanonicalRef[] => {
  const signed = sortedSet([...repository.namespaces.values()].flatMap((refs) => Object.keys(refs)))
  const decided: CanonicalRef[] = []
  /** The refs that have a value, each also under the folders that it lies in. */
  const occupied = new Map<string, CanonicalRef>()
  // Of two names that Git cannot hold together, the one that is there came first.
  for (const name of new Set([...repository.topLevel.keys(), ...signed])) {
    const rule = governingRule(rules, name)
    if (rule === undefined) continue
    const places = [...foldersOf(name), name]
    const neighbours = places.flatMap((place) => occupied.get(place) ?? [])
    const ref = decide(repository, name, rule, isObstructed(name, doc, neighbours))
    if (ref) decided.push(ref)
    if (ref?.target) for (const place of places) occupied.set(place, ref)
  }
  return decided.sort((a, b) => byteOrder(a.name, b.name))
}

export const checkCanonicalRefs = (repository: SignedRepository, identity: IdentityState): CanonicalRef[] => {
  const { topLevel, report } = repository
  const doc = docOf(revisionAt(identity, identity.head.current))
  const rules = canonicalRules(doc)
  if (Result.isFailure(rules))
    report({ kind: "invalid-rules", message: `The identity has no canonical refs: ${rules.failure}.` })
  const decided = decideAll(repository, doc, Result.getOrUndefined(rules)?.rules ?? [])

  const wanted = new Map<string, Oid | undefined>(
    decided.map(({ name, target }) => [name, target ?? undefined]),
  )
  wanted.set(identityRef, identity.head.current)
  const symbolic = new Map(symbolicRefsOf(doc).map(([name, target]) => [name, { symbolic: target }]))
  const valueOf = (name: string) => symbolic.get(name) ?? wanted.get(name)
  for (const ref of new Set([...wanted.keys(), ...topLevel.keys()])) {
    const [expected, found] = [resolveRef(valueOf(ref), valueOf) ?? null, topLevel.get(ref) ?? null]
    if (expected === found) continue
    if (wanted.has(ref) || symbolic.has(ref)) {
      const message = `${ref} is ${found ? `at ${found}` : "missing"}, but the signed refs decide on ${expected ?? "nothing"}.`
      report({ kind: "wrong-canonical-ref", ref, expected, found, message })
    } else
      report({
        kind: "unsigned-ref",
        ref,
        expected,
        found,
        message: `${ref} is neither signed nor canonical.`,
      })
  }
  return decided
}
