/** Gathers what the core needs to judge a local write's effect on a canonical ref. */
import * as Effect from "effect/Effect"
import type { SapwoodError } from "../../core/errors.ts"
import { nodeIdOf, type Oid } from "../../core/ids.ts"
import type { Rule } from "../../core/refs/rules.ts"
import { governingRule } from "../../core/replication/canonical.ts"
import type { RefChange, Tally } from "../../core/replication/divergence.ts"
import type { ObjectReader } from "../../ports/git-store.ts"
import { canonicalRefs } from "../views/repositories.ts"
import { rulesOf } from "../repository/ingest-refs.ts"
import type { WriteContext } from "./write-context.ts"

const noVotes: Tally = { target: null, lost: null, votes: [] }

export const tallyOf = (
  { rows, repository }: WriteContext,
  name: string,
): Effect.Effect<Tally, SapwoodError> =>
  Effect.map(canonicalRefs.get(rows, [repository.id, name]), (row) => row ?? noVotes)

/** `merged` are further commits that the core will ask about. */
export const refChange = Effect.fnUntraced(function* (
  reader: ObjectReader,
  rule: Rule,
  tallies: Pick<RefChange, "name" | "writer" | "before" | "after">,
  merged: readonly Oid[] = [],
): Effect.fn.Return<RefChange, SapwoodError> {
  const { before, after } = tallies
  const tips = [before, after, ...before.votes, ...after.votes].flatMap(({ target }) => target ?? [])
  const oids = [...new Set([...tips, ...merged])]
  const infos = yield* reader.info(oids)
  const commits = oids.filter((_, index) => infos[index]?.type === "commit")
  const behind = new Set<string>()
  for (const tip of commits.filter((commit) => tips.includes(commit))) {
    for (const commit of commits)
      if (commit !== tip && (yield* reader.isAncestor(commit, tip))) behind.add(tip + commit)
  }
  return {
    ...tallies,
    voters: rule.allow.map(nodeIdOf),
    threshold: rule.threshold,
    contains: (tip, commit) => tip === commit || behind.has(tip + commit),
  }
})

/** Gives nothing for a ref that no rule governs. */
export const changeSince = Effect.fnUntraced(function* (
  context: WriteContext,
  name: string,
  before: Tally,
  merged?: readonly Oid[],
): Effect.fn.Return<RefChange | undefined, SapwoodError> {
  const rule = governingRule(rulesOf(yield* context.row), name)
  if (rule === undefined) return undefined
  const after = yield* tallyOf(context, name)
  return yield* refChange(context.source.reader, rule, { name, writer: context.self, before, after }, merged)
})
