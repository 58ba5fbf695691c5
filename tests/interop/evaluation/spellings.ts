/** Spellings that nobody writes, and that any peer could. Each must fare here as it does in Heartwood. */
import { isDeepStrictEqual } from "node:util"
import { alice, epochSeconds, forge, type Forgery } from "../../../property-tests/histories/forge.ts"
import { code, firstDocument, founding, proposalOf } from "../../../property-tests/histories/project.ts"
import type { Oid } from "../../../src/core/ids.ts"
import { bothAnswers } from "./oracle.ts"

/** The text of an action, in which ROOT is the object's id, or any other change to the operation. */
export type Spelling = string | Partial<Forgery>

export const roots = {
  issue: { actions: [{ type: "comment", body: "Root" }], resource: founding.id },
  patch: {
    actions: [
      { type: "revision", description: "", base: code.base, oid: code.left },
      { type: "edit", title: "Root", target: "delegates" },
    ],
    resource: founding.id,
  },
  id: { actions: [proposalOf(alice, firstDocument.blob, null)], document: firstDocument.blob },
}

const sequels = {
  issue: () => ({ type: "comment", body: "Next" }),
  patch: (revision: Oid) => ({ type: "revision.comment", revision, body: "Next" }),
  id: (revision: Oid) => ({ type: "revision.redact", revision }),
}

/** Both must reach the same state, in which those `taken` stand and those `refused` do not. */
export const trySpellings = async (
  kind: keyof typeof roots,
  taken: readonly Spelling[],
  refused: readonly Spelling[],
  unclaimed: readonly Spelling[] = [],
) => {
  const type = `xyz.radicle.${kind}`
  const spellings = [...taken, ...refused, ...unclaimed]
  const histories = spellings.map((spelling, index) => {
    const common = { type, author: alice, ...roots[kind] }
    const root = forge({ ...common, seconds: epochSeconds - 1 - index })
    // A review, with a comment, for the actions of a patch to name.
    const review = forge({ ...common, parents: [root.id], actions: [{ type: "review", revision: root.id }] })
    const remark = forge({
      ...common,
      parents: [review.id],
      actions: [{ type: "review.comment", review: review.id, body: "Hm" }],
    })
    const before = kind === "patch" ? [root, review, remark] : [root]
    const ids: Record<string, Oid> = { ROOT: root.id, REVIEW: review.id, REMARK: remark.id }
    const odd =
      typeof spelling === "string"
        ? { actions: [spelling.replaceAll(/ROOT|REVIEW|REMARK/g, (name) => ids[name])] }
        : spelling
    const parents = [before[before.length - 1].id]
    const operation = forge({ ...common, parents, actions: [{ type: "edit", title: "Edited" }], ...odd })
    // It shows whether the operation stands, and spares Heartwood a ref to a commit that its Git cannot read.
    const child = forge({ ...common, parents: [operation.id], actions: [sequels[kind](root.id)] })
    return { type, id: root.id, operations: [...before, operation, child], subject: operation.id }
  })
  const { ours, theirs } = await bothAnswers(histories)
  const stands = (index: number) =>
    ours[index].explanations.find(({ id }) => id === histories[index].subject)?.outcome !== "pruned"
  const faults = spellings.flatMap((spelling, index) => {
    const name =
      typeof spelling === "string" ? spelling : String(spelling.rewrite ?? JSON.stringify(spelling))
    if (!isDeepStrictEqual(ours[index].state, theirs[index])) return [`${name}: the states differ`]
    const isAsClaimed = index >= taken.length + refused.length || stands(index) === index < taken.length
    return isAsClaimed ? [] : [`${name}: both ${stands(index) ? "take" : "refuse"} it`]
  })
  return { faults, standingCount: spellings.filter((_, index) => stands(index)).length }
}

export const faultsOf = async (...spellings: Parameters<typeof trySpellings>) =>
  (await trySpellings(...spellings)).faults
