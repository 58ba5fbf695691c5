/** Gathers the votes for canonical refs, and logs the outcomes that are news. */
import * as Effect from "effect/Effect"
import * as Result from "effect/Result"
import type { StorageFailed } from "../../core/errors.ts"
import { foldersOf } from "../../core/git/ref-name.ts"
import { nodeIdOf, type Oid, type RepoId } from "../../core/ids.ts"
import { commitPairs, quorum, type Vote } from "../../core/refs/quorum.ts"
import { canonicalRules, type Rule, ruleFor } from "../../core/refs/rules.ts"
import type { Source } from "../../protocol/read/read-signed-refs.ts"
import type { LogTransaction } from "../log/transaction.ts"
import type { Rows } from "../log/table.ts"
import { canonicalRefs, currentDoc, namespaceRefs, refs, repositories } from "../views/repositories.ts"
import { mayBeCanonical } from "./git-refs.ts"

/** Every name that the rules could have something to say about. */
export const governedNames = Effect.fnUntraced(function* (
  rows: Rows,
  repo: RepoId,
  rules: readonly Rule[],
): Effect.fn.Return<string[], StorageFailed> {
  const names = (yield* canonicalRefs.values(rows, [repo])).map(({ name }) => name)
  for (const { pattern, allow } of rules) {
    const [prefix] = pattern.split("*")
    for (const did of allow)
      for (const name of (yield* namespaceRefs(rows, repo, nodeIdOf(did), prefix)).keys()) names.push(name)
  }
  return names
})

/** Canonical refs are never deleted, so `a` keeps `a/b` out for good, and the other way round. So do symbolic ones. */
const isObstructed = Effect.fnUntraced(function* (rows: Rows, repo: RepoId, name: string) {
  const row = yield* repositories.get(rows, [repo])
  const symbolic = (row && Result.getOrUndefined(canonicalRules(currentDoc(row)))?.symbolic) ?? []
  const clashes = (link: string) => name.startsWith(`${link}/`) || link.startsWith(`${name}/`)
  if (symbolic.some(([link]) => mayBeCanonical(link) && clashes(link))) return true
  const others = yield* canonicalRefs.values(rows, [repo], { startingWith: `${name}/` })
  for (const folder of foldersOf(name)) {
    const parent = yield* canonicalRefs.get(rows, [repo, folder])
    if (parent !== undefined) others.push(parent)
  }
  return others.some(({ target }) => target !== null)
})

const countVotes = Effect.fnUntraced(function* (
  { repo, reader }: Source,
  rows: Rows,
  name: string,
  rule: Rule,
) {
  const votes: Vote[] = []
  for (const voter of rule.allow.map(nodeIdOf).sort()) {
    const oid = yield* refs.get(rows, [repo, voter, name])
    const [info] = oid === undefined ? [] : yield* reader.info([oid])
    if (oid !== undefined && info !== undefined) votes.push({ voter, oid, type: info.type })
  }
  const bases = new Map<string, Oid | undefined>()
  for (const [left, right] of commitPairs(votes)) {
    const base = yield* reader.mergeBase(left, right)
    bases.set(left + right, base).set(right + left, base)
  }
  return { votes, outcome: quorum(votes, rule.threshold, (left, right) => bases.get(left + right)) }
})

/** `found` are the values that storage held before the log knew the repository, which a lost quorum keeps. */
export const decideCanonical = Effect.fnUntraced(function* (
  source: Source,
  transaction: LogTransaction,
  rules: readonly Rule[],
  names: Iterable<string>,
  found: ReadonlyMap<string, Oid> = new Map(),
): Effect.fn.Return<void, StorageFailed> {
  const { repo } = source
  for (const name of new Set(names)) {
    const rule = ruleFor(rules, name)
    if (rule === undefined || !mayBeCanonical(name)) continue
    const before = yield* canonicalRefs.get(transaction.rows, [repo, name])
    const kept = before?.target ?? found.get(name) ?? null
    const { votes, outcome } = yield* countVotes(source, transaction.rows, name, rule)
    if (
      kept === null &&
      ((votes.length === 0 && !before) || (yield* isObstructed(transaction.rows, repo, name)))
    )
      continue
    const after = {
      name,
      target: Result.getOrElse(outcome, () => kept),
      lost: Result.isFailure(outcome) ? outcome.failure : null,
      votes: votes.map(({ voter, oid }) => ({ node: voter, target: oid })),
    }
    if (JSON.stringify(after) !== JSON.stringify(before))
      yield* transaction.emit({ _tag: "CanonicalDecided", repo, ...after })
  }
})
