/** Sets a branch or a tag in our own namespace, and notices the patches that this merges or takes back. */
import * as Effect from "effect/Effect"
import type { PushReport } from "../../api/repos.ts"
import type { SapwoodError } from "../../core/errors.ts"
import { branchRef } from "../../core/git/ref-name.ts"
import type { Oid } from "../../core/ids.ts"
import { defaultBranchOf } from "../../core/refs/rules.ts"
import { describeDivergence, divergenceRefusal, type Tally } from "../../core/replication/divergence.ts"
import { effectOnCanonical, isForced, type RefPush } from "../../core/replication/push.ts"
import { currentDoc } from "../views/repositories.ts"
import { detectMerges, standingMerges } from "./merges.ts"
import { moveRef } from "./move-ref.ts"
import { changeSince, tallyOf } from "./ref-change.ts"
import type { WriteContext } from "./write-context.ts"

interface Pushed extends Pick<PushReport, "merged" | "reverted"> {
  readonly old: Oid | null
  readonly warning: string | undefined
}

/** Refuses a push that harms the canonical ref, unless it may. Gives what its author should be warned of. */
const guardCanonical = Effect.fnUntraced(function* (
  context: WriteContext,
  push: RefPush,
  before: Tally,
  merged: readonly Oid[],
) {
  const { name } = push
  const change = yield* changeSince(context, name, before, merged)
  const effect = change && effectOnCanonical(push, change, merged)
  if (!effect?.isRefused) return effect && describeDivergence(name, effect.divergence)
  const refused = `${name} was not pushed: without force, a push must not diverge from the canonical ref.`
  return yield* divergenceRefusal(refused, name, effect.divergence)
})

export const pushRef = Effect.fnUntraced(function* (
  context: WriteContext,
  push: RefPush,
): Effect.fn.Return<Pushed, SapwoodError> {
  const { name, target } = push
  const canonicalHead = (yield* tallyOf(context, defaultBranchOf(currentDoc(yield* context.row)) ?? ""))
    .target
  const tally = yield* tallyOf(context, name)
  // A ref that only moves forward takes no merge back.
  const atRisk = target === null || isForced(push) ? yield* standingMerges(context, name) : []

  const old = yield* moveRef(context, push)

  const standing = new Set(
    atRisk.length > 0 ? (yield* standingMerges(context, name)).map(({ patch }) => patch) : [],
  )
  const isBranch = target !== null && name.startsWith(branchRef(""))
  const merges = isBranch ? yield* detectMerges(context, name, old ?? canonicalHead, target) : []
  return {
    old,
    merged: merges.map(({ patch, revision }) => ({ patch, revision })),
    reverted: atRisk.filter(({ patch }) => !standing.has(patch)),
    warning: yield* guardCanonical(
      context,
      push,
      tally,
      merges.map(({ commit }) => commit),
    ),
  }
})
