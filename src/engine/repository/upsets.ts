/** Counts the votes on the canonical refs as if another identity document were in force. */
import * as Effect from "effect/Effect"
import * as Result from "effect/Result"
import type { RefUpset } from "../../api/identity.ts"
import type { SapwoodError } from "../../core/errors.ts"
import type { Doc } from "../../core/identity/doc.ts"
import { nodeIdOf } from "../../core/ids.ts"
import { canonicalRules } from "../../core/refs/rules.ts"
import { governingRule, tallyAfter } from "../../core/replication/canonical.ts"
import { upsetBy } from "../../core/replication/divergence.ts"
import { countVotes } from "../../protocol/read/count-votes.ts"
import type { Rows } from "../log/table.ts"
import { canonicalRefs, refs } from "../views/repositories.ts"
import { refChange } from "../write/ref-change.ts"
import type { OpenRepository } from "./open-repository.ts"

export const upsetsUnder = Effect.fnUntraced(function* (
  { id, git, shared }: OpenRepository,
  rows: Rows,
  doc: Doc,
): Effect.fn.Return<RefUpset[], SapwoodError> {
  const rules = Result.getOrUndefined(canonicalRules(doc))?.rules ?? []
  const upsets: RefUpset[] = []
  for (const before of yield* canonicalRefs.values(rows, [id])) {
    const { name, target: from } = before
    const rule = governingRule(rules, name)
    if (rule === undefined || from === null) continue
    const voters = rule.allow.map(nodeIdOf)
    const count = yield* countVotes(git, voters, (voter) => refs.get(rows, [id, voter, name]), rule.threshold)
    const after = tallyAfter({ ...count, before, found: undefined, isObstructed: false }) ?? before
    const effect = upsetBy(yield* refChange(git, rule, { name, writer: shared.signer.id, before, after }))
    if (effect) upsets.push({ name, effect, from, to: after.target ?? from, votes: after.votes })
  }
  return upsets
})
