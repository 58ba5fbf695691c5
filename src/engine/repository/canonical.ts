/** Gathers the votes for canonical refs, and logs the outcomes that are news. */
import * as Effect from "effect/Effect"
import type { StorageFailed } from "../../core/errors.ts"
import { foldersOf } from "../../core/git/ref-name.ts"
import { nodeIdOf, type Oid, type RepoId } from "../../core/ids.ts"
import type { Rule } from "../../core/refs/rules.ts"
import { governingRule, isObstructed, tallyAfter } from "../../core/replication/canonical.ts"
import { countVotes } from "../../protocol/read/count-votes.ts"
import type { Source } from "../../protocol/read/read-signed-refs.ts"
import type { LogTransaction } from "../log/transaction.ts"
import type { Rows } from "../log/table.ts"
import { canonicalRefs, currentDoc, namespaceRefs, refs, repositories } from "../views/repositories.ts"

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

/** The canonical refs above and below a name, which could be in its way. */
const neighboursOf = Effect.fnUntraced(function* (rows: Rows, repo: RepoId, name: string) {
  const below = yield* canonicalRefs.values(rows, [repo], { startingWith: `${name}/` })
  const above = yield* Effect.forEach(foldersOf(name), (folder) => canonicalRefs.get(rows, [repo, folder]))
  return [...below, ...above.filter((ref) => ref !== undefined)]
})

/** `found` are the values that storage held before the log knew the repository, which a lost quorum keeps. */
export const decideCanonical = Effect.fnUntraced(function* (
  source: Source,
  transaction: LogTransaction,
  rules: readonly Rule[],
  names: Iterable<string>,
  found: ReadonlyMap<string, Oid> = new Map(),
): Effect.fn.Return<void, StorageFailed> {
  const [{ repo }, { rows }] = [source, transaction]
  for (const name of new Set(names)) {
    const rule = governingRule(rules, name)
    if (rule === undefined) continue
    const before = yield* canonicalRefs.get(rows, [repo, name])
    const row = before?.target ? undefined : yield* repositories.get(rows, [repo])
    const after = tallyAfter({
      before,
      found: found.get(name),
      ...(yield* countVotes(
        source.reader,
        rule.allow.map(nodeIdOf),
        (voter) => refs.get(rows, [repo, voter, name]),
        rule.threshold,
      )),
      isObstructed:
        row !== undefined && isObstructed(name, currentDoc(row), yield* neighboursOf(rows, repo, name)),
    })
    if (after !== undefined && JSON.stringify({ name, ...after }) !== JSON.stringify(before))
      yield* transaction.emit({ _tag: "CanonicalDecided", repo, name, ...after })
  }
})
