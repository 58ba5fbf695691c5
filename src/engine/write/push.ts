/** Sets a branch or a tag in our own namespace, and notices the patches that this merges or takes back. */
import * as Effect from "effect/Effect"
import * as Result from "effect/Result"
import type { PushReport } from "../../api/repos.ts"
import { patchType } from "../../core/cob/patch/patch.ts"
import { liveRevisions, type PatchHead, targetBranch } from "../../core/cob/patch/state.ts"
import { type SapwoodError, WriteRefused } from "../../core/errors.ts"
import {
  branchRef,
  fitsOnDisk,
  foldersOf,
  isQualifiedRefName,
  patchBranchRef,
} from "../../core/git/ref-name.ts"
import { isDelegate } from "../../core/identity/doc.ts"
import { didOf, type Oid } from "../../core/ids.ts"
import { canonicalRules, defaultBranchOf, ruleFor } from "../../core/refs/rules.ts"
import {
  describeDivergence,
  divergenceBy,
  divergenceRefusal,
  obstacleToMerge,
  setbackBy,
  standstillAfter,
  type Tally,
} from "../../core/replication/divergence.ts"
import { listings } from "../views/listings.ts"
import { claimsOnBranch, objectRow } from "../views/objects.ts"
import { canonicalRefs, currentDoc, refs } from "../views/repositories.ts"
import { changeSince, tallyOf } from "./ref-change.ts"
import { writeOperation } from "./write-operation.ts"
import type { WriteContext } from "./write-context.ts"

export interface RefPush {
  readonly name: string
  readonly target: Oid | null
  readonly force?: boolean | undefined
  readonly expected?: Oid | null | undefined
  readonly mayDiverge?: boolean | undefined
}

type PatchRevisions = PushReport["merged"]

interface Pushed {
  readonly old: Oid | null
  readonly merged: PatchRevisions
  readonly reverted: PatchRevisions
  readonly warning: string | undefined
}

type Merge = PatchRevisions[number] & { readonly commit: Oid }

const refuse = (reason: WriteRefused["reason"], name: string, cause: string) =>
  new WriteRefused({ reason, message: `${name} was not pushed: ${cause}.` })

const clashingRef = Effect.fnUntraced(function* (context: WriteContext, name: string) {
  const { repository, rows, self } = context
  return (
    foldersOf(name).find((folder) => context.ownRef(folder)) ??
    (yield* refs.entries(rows, [repository.id, self], { startingWith: `${name}/`, limit: 1 }))[0]?.[0]
  )
})

const check = Effect.fnUntraced(function* (
  context: WriteContext,
  { name, target, force, expected }: RefPush,
) {
  const { reader } = context.source
  const old = context.ownRef(name) ?? null
  if (!isQualifiedRefName(name) || !fitsOnDisk(name) || /^refs\/(rad|cobs|namespaces|tmp)\//.test(name)) {
    return yield* refuse("invalid", name, "that is no name for a branch, a tag or another ref of one's own")
  }
  if (expected !== undefined && expected !== old)
    return yield* refuse("conflict", name, `it is at ${old}, not ${expected}`)
  if (target === null) {
    const doc = currentDoc(yield* context.row)
    if (old === null) return yield* refuse("conflict", name, "there is no such ref to delete")
    if (name !== defaultBranchOf(doc) || !isDelegate(doc, context.self)) return
    return yield* refuse("unauthorized", name, "a delegate cannot delete the default branch")
  }
  if (name.startsWith(branchRef("")) && (yield* reader.info([target]))[0]?.type !== "commit") {
    return yield* refuse("invalid", name, "a branch must point at a commit")
  }
  const clash = old === null ? yield* clashingRef(context, name) : undefined
  if (clash !== undefined) return yield* refuse("conflict", name, `Git cannot hold it beside ${clash}`)
  if (old === null || old === target || force || expected !== undefined) return
  if (name.startsWith("refs/tags/"))
    return yield* refuse("conflict", name, "the tag exists. Force the push to move it")
  if (yield* reader.isAncestor(old, target)) return
  return yield* refuse(
    "conflict",
    name,
    `${target} does not contain ${old}. Merge that first, or force the push`,
  )
})

/** Checks and moves one ref. Gives its old value. */
export const moveRef = Effect.fnUntraced(function* (
  context: WriteContext,
  push: RefPush,
): Effect.fn.Return<Oid | null, SapwoodError> {
  const { name, target } = push
  yield* check(context, push)
  const old = context.ownRef(name) ?? null
  yield* context.setRefs({ [name]: target })
  const lost =
    target === null ? null : (yield* canonicalRefs.get(context.rows, [context.repository.id, name]))?.lost
  if (old !== target && (lost === "unrelated-histories" || lost === "not-a-commit-or-tag")) {
    return yield* refuse("conflict", name, `it cannot be weighed against the other delegates' refs (${lost})`)
  }
  if (old !== target) context.note({ kind: "ref", name, target })
  return old
})

/** Records a merge. Heartwood signs before it drops the patch's branch, and so do we, to write the same refs. */
export const recordMerge = Effect.fnUntraced(function* (
  context: WriteContext,
  patch: Oid,
  revision: Oid,
  commit: Oid,
): Effect.fn.Return<Oid, SapwoodError> {
  const id = yield* writeOperation(context, {
    type: patchType,
    object: patch,
    message: "Merge revision",
    actions: [{ type: "merge", revision, commit }],
  })
  yield* context.sign()
  yield* context.setRefs({ [patchBranchRef(patch)]: null })
  yield* context.sign()
  return id
})

const patchHead = ({ rows, repository }: WriteContext, id: Oid) =>
  Effect.map(objectRow<PatchHead>(rows, [repository.id, patchType.name, id]), (row) => row?.head ?? undefined)

/** Merges each open or draft patch for this branch that has a revision among the commits between `old` and `tip`. */
export const detectMerges = Effect.fnUntraced(function* (
  context: WriteContext,
  branch: string,
  old: Oid | null,
  tip: Oid,
  except?: Oid,
): Effect.fn.Return<Merge[], SapwoodError> {
  const doc = currentDoc(yield* context.row)
  const rule = ruleFor(Result.getOrUndefined(canonicalRules(doc))?.rules ?? [], branch)
  if (old === null || !rule?.allow.includes(didOf(context.self))) return []
  const open: PatchHead[] = []
  for (const status of ["open", "draft"]) {
    for (const [, id] of yield* listings.values(context.rows, [
      context.repository.id,
      patchType.name,
      "id",
      status,
    ])) {
      const patch = id === except ? undefined : yield* patchHead(context, id)
      if (patch !== undefined && targetBranch(patch.target, doc) === branch) open.push(patch)
    }
  }
  const commits =
    open.length === 0 ? [] : yield* context.source.reader.commits({ wants: [tip], haves: [old] })
  const merged: Merge[] = []
  for (const patch of open) {
    const byHead = new Map(liveRevisions(patch).map((revision) => [revision.oid, revision.id]))
    const commit = commits.find((candidate) => byHead.has(candidate))
    const revision = commit && byHead.get(commit)
    if (commit === undefined || revision === undefined) continue
    yield* recordMerge(context, patch.id, revision, commit)
    merged.push({ patch: patch.id, revision, commit })
  }
  return merged
})

/** Our own merges into a branch that count at present. */
const standingMerges = Effect.fnUntraced(function* (context: WriteContext, branch: string) {
  const standing = new Map<Oid, Oid>()
  for (const { patch } of yield* claimsOnBranch.values(context.rows, [
    context.repository.id,
    context.self,
    branch,
  ])) {
    const merge = (yield* patchHead(context, patch))?.merges[context.self]
    if (merge !== undefined) standing.set(patch, merge.revision)
  }
  return standing
})

/** Refuses a push that harms the canonical ref, unless it may. Gives what its author should be warned of. */
const judge = Effect.fnUntraced(function* (
  context: WriteContext,
  { name, mayDiverge }: RefPush,
  { before, merges, isForced }: { before: Tally; merges: readonly Merge[]; isForced: boolean },
) {
  const commits = merges.map(({ commit }) => commit)
  const change = yield* changeSince(context, name, before, commits)
  if (change === undefined) return undefined
  const harm =
    divergenceBy(change) ??
    (isForced ? undefined : setbackBy(change)) ??
    commits.map((commit) => obstacleToMerge(change, commit)).find(Boolean)
  if (harm !== undefined && !isForced && !mayDiverge)
    return yield* divergenceRefusal(
      `${name} was not pushed: without force, a push must not diverge from the canonical ref.`,
      name,
      harm,
    )
  const trouble = harm ?? standstillAfter(change)
  return trouble && describeDivergence(name, trouble)
})

export const pushRef = Effect.fnUntraced(function* (
  context: WriteContext,
  push: RefPush,
): Effect.fn.Return<Pushed, SapwoodError> {
  const { name, target } = push
  const head = defaultBranchOf(currentDoc(yield* context.row)) ?? ""
  const canonicalHead =
    (yield* canonicalRefs.get(context.rows, [context.repository.id, head]))?.target ?? null
  const isForced = push.force === true || push.expected !== undefined
  const tally = yield* tallyOf(context, name)
  const before = target === null || isForced ? yield* standingMerges(context, name) : new Map<Oid, Oid>()
  const old = yield* moveRef(context, push)
  const after = before.size > 0 ? yield* standingMerges(context, name) : before
  const reverted = [...before]
    .filter(([patch]) => !after.has(patch))
    .map(([patch, revision]) => ({ patch, revision }))
  const isBranch = target !== null && name.startsWith(branchRef(""))
  const merges = isBranch ? yield* detectMerges(context, name, old ?? canonicalHead, target) : []
  const warning = yield* judge(context, push, { before: tally, merges, isForced })
  return { old, reverted, merged: merges.map(({ patch, revision }) => ({ patch, revision })), warning }
})
