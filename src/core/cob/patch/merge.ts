import * as Result from "effect/Result"
import { sortedSet } from "../../bytes.ts"
import type { Doc } from "../../identity/doc.ts"
import type { Oid } from "../../ids.ts"
import type { Actor } from "../authority.ts"
import { type MergeClaim, mergeFact } from "../facts.ts"
import type { Operation } from "../operation.ts"
import { ignored, invalid, type Step } from "../reducer.ts"
import { type CobContext, withHead } from "../state.ts"
import type { ActionOf, PatchAction, Target } from "./action.ts"
import { findRevision, type PatchHead, type PatchState, type PatchStatus, targetBranch } from "./state.ts"

/** How many have merged the same revision as the same commit. */
export const mergeVotes = (merges: PatchHead["merges"], revision: Oid, commit: Oid): number =>
  Object.values(merges).filter((merge) => merge.revision === revision && merge.commit === commit).length

/** How many more must merge a revision, if they join the commit that leads. */
export const mergesLacking = (merges: PatchHead["merges"], revision: Oid, threshold: number): number => {
  const votes = Object.values(merges).map(({ commit }) => mergeVotes(merges, revision, commit))
  return Math.max(0, threshold - Math.max(0, ...votes))
}

const statusAfter = (merges: PatchHead["merges"], threshold: number, present: PatchStatus): PatchStatus => {
  const carried = sortedSet(
    Object.values(merges)
      .filter(({ revision, commit }) => mergeVotes(merges, revision, commit) >= threshold)
      .map(({ revision, commit }) => `${revision} ${commit}`),
  ).map((pair) => pair.split(" ") as [Oid, Oid])
  const [first, ...rivals] = carried
  if (first === undefined) return present
  return rivals.length > 0
    ? { status: "open", conflicts: carried }
    : { status: "merged", revision: first[0], commit: first[1] }
}

/** A merge counts only while the merger's own target branch contains the commit. */
export const merge = (
  patch: PatchState,
  { revision, commit }: ActionOf<"merge">,
  { author, time, doc }: Actor,
  context: CobContext,
): Step<PatchState> =>
  Result.flatMap(findRevision(patch, revision), () => {
    const branch = targetBranch(patch.head.target, doc)
    if (branch === undefined || doc === undefined) return invalid("the repository has no default branch")
    const standing = context.fact(mergeFact({ author, branch, commit }))
    if (standing === "no-such-commit") return invalid(`the commit ${commit} is not in the repository`)
    if (standing !== "contained") return ignored(`the merger's ${branch} does not contain ${commit}`)
    const merges = { ...patch.head.merges, [author]: { revision, commit, timestamp: time } }
    return Result.succeed(
      withHead(patch, { merges, state: statusAfter(merges, doc.threshold, patch.head.state) }),
    )
  })

/** Every claim that evaluation could ask about. Which target a merge meets depends on the order, so all count. */
export const mergeClaims = (
  history: readonly (readonly [Operation, readonly PatchAction[]])[],
  docAt: (resource: Oid) => Doc | undefined,
): MergeClaim[] => {
  const targets = history.flatMap(([, actions]) =>
    actions.flatMap((action): Target[] => (action.type === "edit" ? [action.target] : [])),
  )
  return history.flatMap(([{ author, resource }, actions]) =>
    actions.flatMap((action) => {
      if (action.type !== "merge" || resource === null) return []
      const branches = new Set(targets.flatMap((target) => targetBranch(target, docAt(resource)) ?? []))
      return [...branches].map((branch) => ({ author, branch, commit: action.commit }))
    }),
  )
}
