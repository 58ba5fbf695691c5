/** Merges a revision of a patch into its branch, with no working copy. */
import * as Effect from "effect/Effect"
import type { MergePreview } from "../../api/patches.ts"
import { conflictCauses } from "../../core/code/conflict-causes.ts"
import type { MergeConflict } from "../../core/code/merge-paths.ts"
import type { PatchHead, Revision } from "../../core/cob/patch/state.ts"
import { type SapwoodError, WriteRefused } from "../../core/errors.ts"
import type { Oid } from "../../core/ids.ts"
import type { ObjectReader } from "../../ports/git-store.ts"
import { lastText } from "../../protocol/present.ts"
import type { Rows } from "../log/table.ts"
import type { OpenRepository } from "../repository/open-repository.ts"
import { canonicalRefs, refs } from "../views/repositories.ts"
import { commitOf } from "../write/import-commits.ts"
import type { WriteContext } from "../write/write-context.ts"
import { isWritablePerson, storeCommit } from "./commit.ts"
import { mergeTrees } from "./merge-trees.ts"
import { readCommit, StagedObjects } from "./objects.ts"

const filesNamedMax = 10

/** The canonical head, or ours if that only adds to it: merges that wait for votes must stay. */
const tipOf = Effect.fnUntraced(function* ({ id, git, shared }: OpenRepository, rows: Rows, branch: string) {
  const canonical = (yield* canonicalRefs.get(rows, [id, branch]))?.target
  const own = yield* refs.get(rows, [id, shared.signer.id, branch])
  if (!canonical || !own) return canonical ?? own ?? null
  return (yield* git.isAncestor(canonical, own)) ? own : canonical
})

/** Where there are several, Git first merges them with each other. */
const onlyMergeBase = Effect.fnUntraced(function* (reader: ObjectReader, one: Oid, other: Oid) {
  const base = yield* reader.mergeBase(one, other)
  if (base === undefined) return undefined
  const since = (tip: Oid) => reader.commits({ wants: [tip], haves: [base] })
  const ours = new Set(yield* since(one))
  return (yield* since(other)).some((commit) => ours.has(commit)) ? undefined : base
})

export const tryMerge = Effect.fnUntraced(function* (
  repository: OpenRepository,
  rows: Rows,
  branch: string,
  revision: Revision,
  objects: StagedObjects = new StagedObjects(repository.git),
): Effect.fn.Return<Omit<MergePreview, "branch" | "mergesNeeded" | "begun" | "extraCommits">, SapwoodError> {
  const { git } = repository
  const [onto, head] = [yield* tipOf(repository, rows, branch), yield* commitOf(git, revision.oid)]
  const base = onto === null ? head : yield* onlyMergeBase(git, onto, head)
  const treeOf = (commit: Oid) => Effect.map(readCommit(git, commit), ({ tree }) => tree)
  const { tree, conflicts } = base
    ? yield* mergeTrees(objects, [yield* treeOf(base), yield* treeOf(onto ?? head), yield* treeOf(head)])
    : { tree: null, conflicts: [{ path: "", reason: "history" } as const] }
  return {
    revision: revision.id,
    onto,
    isOnBranch: onto !== null && base === head,
    canFastForward: onto === null || base === onto,
    isClean: conflicts.length === 0,
    conflicts,
    tree: conflicts.length === 0 ? tree : null,
  }
})

const conflictRefusal = (branch: string, conflicts: readonly MergeConflict[]) => {
  const named = conflicts
    .slice(0, filesNamedMax)
    .map(({ path, reason }) => (path ? `${path} (${conflictCauses[reason]})` : conflictCauses[reason]))
  if (conflicts.length > named.length) named.push(`and ${conflicts.length - named.length} more`)
  return new WriteRefused({
    reason: "conflict",
    files: conflicts.flatMap(({ path }) => path || []),
    message: `The patch was not merged. It conflicts with ${branch}: ${named.join("; ")}. Ask for a rebased revision, or merge it in a working copy and give that commit.`,
  })
}

export interface MergeTerms {
  readonly strategy: "merge" | "squash"
  readonly message: string | undefined
}

/** The commit that the branch is to hold. It is stored, but no ref has moved. */
export const commitForMerge = Effect.fnUntraced(function* (
  { repository, rows, time }: WriteContext,
  patch: PatchHead,
  revision: Revision,
  branch: string,
  { strategy, message }: MergeTerms,
): Effect.fn.Return<Oid, SapwoodError> {
  const { git } = repository
  const objects = new StagedObjects(git)
  const { onto, isOnBranch, tree, conflicts } = yield* tryMerge(repository, rows, branch, revision, objects)
  const head = yield* readCommit(git, yield* commitOf(git, revision.oid))
  if (onto === null || isOnBranch) return head.id
  for (const merge of Object.values(patch.merges))
    if (merge.revision === revision.id && (yield* git.isAncestor(merge.commit, onto))) return merge.commit
  if (tree === null) return yield* conflictRefusal(branch, conflicts)
  if (strategy === "squash" && tree === (yield* readCommit(git, onto)).tree) {
    const nothingNew = `The patch was not merged: ${branch} has all its changes already. Archive it, or use the strategy "merge".`
    return yield* new WriteRefused({ reason: "invalid", message: nothingNew })
  }

  // Delegates must vote for one commit, so one that another has made for this same merge is taken.
  const parents = strategy === "merge" ? [onto, head.id] : [onto]
  const votes = (yield* canonicalRefs.get(rows, [repository.id, branch]))?.votes ?? []
  for (const id of yield* git.commits({ wants: votes.map(({ target }) => target), haves: parents })) {
    const made = yield* readCommit(git, id)
    if (made.tree === tree && made.parents.join() === parents.join()) return id
  }

  const usual =
    strategy === "merge"
      ? `Merge patch ${patch.id.slice(0, 7)}: ${patch.title}`
      : `${patch.title}\n\n${lastText(patch.revisions[patch.id]?.description ?? [])}`
  const author = strategy === "squash" && isWritablePerson(head.author) ? head.author : undefined
  const text = message ?? usual.replaceAll("\0", "").trim()
  return (yield* storeCommit(git, objects, tree, { parents, message: text, author, time })).id
})
