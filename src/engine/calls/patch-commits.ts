/** The calls on a patch that bring commits: opening, revising and merging. */
import * as Effect from "effect/Effect"
import { checked } from "../../api/input.ts"
import { NewPatch, NewRevision, type Patch, type Patches, PatchMerge } from "../../api/patches.ts"
import { type PatchAction, qualifyBranch, type Target } from "../../core/cob/patch/action.ts"
import { mayMergeInto } from "../../core/cob/patch/authorize.ts"
import { patchType } from "../../core/cob/patch/patch.ts"
import { liveRevisions, type PatchHead, targetBranch } from "../../core/cob/patch/state.ts"
import { refusal } from "../../core/cob/encode-actions.ts"
import { InvalidInput, type SapwoodError, WriteRefused } from "../../core/errors.ts"
import { patchBranchRef } from "../../core/git/ref-name.ts"
import type { Oid } from "../../core/ids.ts"
import { defaultBranchOf } from "../../core/refs/rules.ts"
import { divergenceRefusal, harmBy, type Tally } from "../../core/replication/divergence.ts"
import { commitForMerge } from "../code/merge-patch.ts"
import { previewMerge } from "../code/preview-merge.ts"
import type { Rows } from "../log/table.ts"
import { makeCohorts } from "../write/cohorts.ts"
import { importCommits, commitOf } from "../write/import-commits.ts"
import { detectMerges, recordMerge } from "../write/merges.ts"
import { moveRef } from "../write/move-ref.ts"
import { changeSince, tallyOf } from "../write/ref-change.ts"
import { writeOperation } from "../write/write-operation.ts"
import type { WriteContext } from "../write/write-context.ts"
import { canonicalRefs, currentDoc, type RepositoryRow } from "../views/repositories.ts"
import type { RepoContext } from "./context.ts"
import { findComment, findObject } from "./lookup.ts"
import { placeOf, reviewThreads, revisionOf } from "./patch-parts.ts"

const type = patchType.name

const checkedPatch = checked(NewPatch, "patch")
const checkedRevision = checked(NewRevision, "revision")
const checkedMerge = checked(PatchMerge, "merge")

export const targetOf = (name: string | null | undefined): Effect.Effect<Target, InvalidInput> => {
  if (name === null || name === undefined) return Effect.succeed("delegates")
  const branch = qualifyBranch(name)
  return branch
    ? Effect.succeed({ branch })
    : new InvalidInput({ message: `"${name}" is not the name of a branch.` })
}

/** As in Heartwood, the default base comes from the default branch, whatever the target. */
const rangeOf = Effect.fnUntraced(function* (writeContext: WriteContext, [tip, givenBase]: readonly Oid[]) {
  const { reader } = writeContext.source
  const oid = yield* commitOf(reader, tip as Oid)
  if (givenBase !== undefined) return { oid, base: yield* commitOf(reader, givenBase) }
  const branch = defaultBranchOf(currentDoc(yield* writeContext.row)) ?? ""
  const canonical = (yield* canonicalRefs.get(writeContext.rows, [writeContext.repository.id, branch]))
    ?.target
  const base = canonical ? yield* reader.mergeBase(canonical, oid) : undefined
  if (base !== undefined) return { oid, base }
  return yield* new InvalidInput({
    message: `${oid} shares no history with the canonical default branch. Give a base.`,
  })
})

const notMerged = "The patch was not merged."

const branchOf = (patch: PatchHead, row: RepositoryRow): Effect.Effect<string, SapwoodError> => {
  const branch = targetBranch(patch.target, currentDoc(row))
  return branch
    ? Effect.succeed(branch)
    : refusal({ kind: "invalid", reason: "the repository has no default branch" })
}

/** Fails unless a merged commit is on the canonical branch, or only waits for votes. `before` is from before the merge. */
const requireReach = Effect.fnUntraced(function* (
  writeContext: WriteContext,
  branch: string,
  before: Tally,
  commit: Oid,
) {
  const change = yield* changeSince(writeContext, branch, before, [commit])
  const obstacle = change && harmBy(change, [commit])
  if (obstacle !== undefined) return yield* divergenceRefusal(notMerged, branch, obstacle)
})

/** Makes our own branch contain a commit, by moving it forward only. */
const advance = Effect.fnUntraced(function* (
  writeContext: WriteContext,
  branch: string,
  { target }: Tally,
  commit: Oid,
) {
  const { reader } = writeContext.source
  const old = writeContext.ownRef(branch)
  const moveTo = (tip: Oid) => Effect.asVoid(moveRef(writeContext, { name: branch, target: tip }))
  if (old === undefined) return yield* moveTo(commit)
  if (yield* reader.isAncestor(commit, old)) return
  // If another delegate has merged it already, agreeing with the canonical branch is the merge.
  const isCanonical = target !== null && (yield* reader.isAncestor(commit, target))
  for (const tip of isCanonical ? [commit, target] : [commit])
    if (yield* reader.isAncestor(old, tip)) return yield* moveTo(tip)

  if (!mayMergeInto(currentDoc(yield* writeContext.row), branch, writeContext.self))
    return yield* divergenceRefusal(notMerged, branch, { reason: "no-vote" })
  const hasParted =
    target !== null && !(yield* reader.isAncestor(target, old)) && !(yield* reader.isAncestor(old, target))
  const shortcut = hasParted
    ? `Or give up what the canonical branch lacks: push ${target} to yours with force, and merge again.`
    : 'In a program, the strategies "merge" and "squash" need no working copy.'
  return yield* new WriteRefused({
    reason: "conflict",
    message: `${notMerged} Your ${branch} has moved on to ${old}, which ${commit} does not contain. Merge the two, or rebase, in a working copy. Then push the result, or give it as the commit to merge. ${shortcut}`,
  })
})

export const makePatchCommits = (
  context: RepoContext,
  readNew: (rows: Rows, id: Oid) => Effect.Effect<Patch, SapwoodError>,
): Pick<Patches<"effect">, "open" | "update" | "merge" | "previewMerge"> => {
  const find = (writeContext: WriteContext, id: string) =>
    findObject<PatchHead>(writeContext.rows, context.id, type, id)
  const together = makeCohorts()
  const commits = (path: string | undefined, ...revisions: (string | undefined)[]) =>
    Effect.flatMap(context.open, ({ repository }) =>
      importCommits(
        repository,
        path,
        revisions.filter((revision) => revision !== undefined),
      ),
    ).pipe(together)

  return {
    open: Effect.fnUntraced(function* (input) {
      const {
        path,
        head = "HEAD",
        base,
        title,
        description = "",
        draft,
        labels = [],
        ...rest
      } = yield* checkedPatch(input)
      const target = yield* targetOf(rest.target)
      const { oids, imported } = yield* commits(path, head, base)
      const run = Effect.fnUntraced(function* (writeContext: WriteContext) {
        const range = yield* rangeOf(writeContext, oids)
        if (range.base === range.oid)
          return yield* refusal({ kind: "invalid", reason: "the patch has no commit that its base lacks" })
        const actions: PatchAction[] = [
          { type: "revision", description, ...range },
          { type: "edit", title, target },
        ]
        if (labels.length > 0) actions.push({ type: "label", labels })
        if (draft) actions.push({ type: "lifecycle", state: { status: "draft" } })
        const id = yield* writeOperation(writeContext, { type: patchType, message: "Create patch", actions })
        // Heartwood signs before it makes the branch.
        yield* writeContext.signIfAlone()
        yield* moveRef(writeContext, { name: patchBranchRef(id), target: range.oid, force: true })
        return yield* readNew(writeContext.rows, id)
      })
      return yield* context.submit({ run, imported })
    }, Effect.scoped),

    update: Effect.fnUntraced(function* (id, input) {
      const {
        path,
        head: tip = "HEAD",
        base,
        description = "",
        moveBranch = true,
        ...rest
      } = yield* checkedRevision(input)
      const { oids, imported } = yield* commits(path, tip, base)
      const run = Effect.fnUntraced(function* (writeContext: WriteContext) {
        const { key, head } = yield* find(writeContext, id)
        const range = yield* rangeOf(writeContext, oids)
        const same = liveRevisions(head).find(
          (revision) => revision.oid === range.oid && revision.base === range.base,
        )
        if (same)
          return yield* refusal({
            kind: "ignored",
            reason: `the revision ${same.id} has this head and base already`,
          })
        const answered = yield* Effect.forEach(rest.resolves ?? [], (comment) =>
          findComment(writeContext.rows, key, reviewThreads(head), comment),
        )
        const resolves = answered.map(({ thread, id: comment }) => [placeOf(thread).id, comment] as const)
        if (moveBranch)
          yield* moveRef(writeContext, { name: patchBranchRef(head.id), target: range.oid, force: true })
        const revision = yield* writeOperation(writeContext, {
          type: patchType,
          object: head.id,
          message: "Add revision",
          actions: [{ type: "revision", description, ...range, resolves }],
        })
        if (moveBranch && range.base === range.oid && head.state.status === "open") {
          // The head is on the default branch already. For someone who may not merge, the revision still stands.
          yield* writeContext.signIfAlone()
          const branch = targetBranch(head.target, currentDoc(yield* writeContext.row)) ?? ""
          yield* requireReach(writeContext, branch, yield* tallyOf(writeContext, branch), range.oid).pipe(
            Effect.andThen(
              writeContext.attempt((merging) => recordMerge(merging, head.id, revision, range.oid)),
            ),
            Effect.catchTag("WriteRefused", () => Effect.void),
          )
        }
        return revision
      })
      return yield* context.write(run, imported)
    }, Effect.scoped),

    previewMerge: Effect.fnUntraced(function* (id, wanted) {
      const stored = yield* context.open
      const { head } = yield* findObject<PatchHead>(context.rows, context.id, type, id)
      const [revision, branch] = [yield* revisionOf(head, wanted), yield* branchOf(head, stored.row)]
      return yield* previewMerge(stored, context.rows, head, revision, branch)
    }),

    merge: Effect.fnUntraced(function* (id, input = {}) {
      const {
        path,
        commit: named,
        revision: wanted,
        strategy = "fast-forward",
        message,
        branch: expected,
      } = yield* checkedMerge(input)
      if (strategy === "fast-forward" ? message !== undefined : named !== undefined) {
        const text =
          'Give either a `commit` that you made, or the strategy "merge" or "squash" and perhaps a `message`.'
        return yield* new InvalidInput({ message: text })
      }
      const { oids, imported } = yield* commits(path, named)
      const run = Effect.fnUntraced(function* (writeContext: WriteContext) {
        const { reader } = writeContext.source
        const { head } = yield* find(writeContext, id)
        const revision = yield* revisionOf(head, wanted)
        const row = yield* writeContext.row
        const branch = yield* branchOf(head, row)
        if (expected !== undefined && qualifyBranch(expected) !== branch) {
          const text = `${notMerged} It is now for ${branch}, not ${expected}. Look at it again.`
          return yield* new WriteRefused({ reason: "conflict", message: text })
        }
        // Whoever may not merge is refused below, and no commit is made for them.
        const commit =
          strategy !== "fast-forward" && mayMergeInto(currentDoc(row), branch, writeContext.self)
            ? yield* commitForMerge(writeContext, head, revision, branch, { strategy, message })
            : yield* commitOf(reader, oids[0] ?? revision.oid)
        const [old, before] = [writeContext.ownRef(branch), yield* tallyOf(writeContext, branch)]
        yield* advance(writeContext, branch, before, commit)
        // Delegates who reach it by different commits still agree, if all name the revision's head.
        const merged = (yield* reader.isAncestor(revision.oid, commit)) ? revision.oid : commit
        const operation = yield* recordMerge(writeContext, head.id, revision.id, merged)
        yield* requireReach(writeContext, branch, before, merged)
        yield* detectMerges(
          writeContext,
          branch,
          old ?? revision.base,
          writeContext.ownRef(branch) ?? commit,
          head.id,
        )
        return operation
      })
      return yield* context.write(run, imported)
    }, Effect.scoped),
  }
}
