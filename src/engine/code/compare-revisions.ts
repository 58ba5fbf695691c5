/** What the author of a patch changed between two of its revisions. */
import * as Effect from "effect/Effect"
import type { RevisionDiff, RevisionPair } from "../../api/code.ts"
import { liveRevisions, type PatchHead } from "../../core/cob/patch/state.ts"
import { NotFound, type SapwoodError } from "../../core/errors.ts"
import type { Oid } from "../../core/ids.ts"
import { revisionOf } from "../calls/patch-parts.ts"
import type { Stored } from "../repository/registry.ts"
import { diffTrees } from "./diff.ts"
import { mergeTrees } from "./merge-trees.ts"
import { StagedObjects } from "./objects.ts"
import { resolveTree } from "./resolve.ts"

export const compareRevisions = Effect.fnUntraced(function* (
  stored: Stored,
  patch: PatchHead,
  pair: RevisionPair,
): Effect.fn.Return<RevisionDiff, SapwoodError> {
  const to = yield* revisionOf(patch, pair.to)
  const live = liveRevisions(patch)
  const earlier = live.slice(0, live.indexOf(to))
  const from =
    pair.from === undefined
      ? (earlier.findLast(({ author }) => author === to.author) ?? earlier.at(-1))
      : yield* revisionOf(patch, pair.from)
  if (from === undefined)
    return yield* new NotFound({
      message: `No revision came before ${to.id}. Compare its base and head with \`diff\`.`,
    })

  const objects = new StagedObjects(stored.repository.git)
  const treeOf = (commit: Oid) => resolveTree(stored, commit)
  const carried = yield* mergeTrees(objects, [
    yield* treeOf(from.base),
    yield* treeOf(to.base),
    yield* treeOf(from.oid),
  ])
  const diff = yield* diffTrees(objects, carried.tree, yield* treeOf(to.oid), pair)
  return { from: from.id, to: to.id, isRebased: from.base !== to.base, conflicts: carried.conflicts, ...diff }
})
