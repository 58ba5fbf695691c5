/** Spellings that nobody writes, and that any peer could. The interop tests check each verdict against Heartwood. */
import type { Oid } from "../../src/core/ids.ts"
import { alice, epochSeconds, forge, type Forgery } from "../histories/forge.ts"
import { code, firstDocument, founding, proposalOf } from "../histories/project.ts"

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

export type Kind = keyof typeof roots

export interface SpellingTable {
  readonly subject: string
  readonly kind: Kind
  readonly taken: readonly Spelling[]
  readonly refused: readonly Spelling[]
}

export const table = (
  subject: string,
  kind: Kind,
  taken: Spelling[],
  refused: Spelling[],
): SpellingTable => ({ subject, kind, taken, refused })

export const nameOf = (spelling: Spelling): string =>
  typeof spelling === "string" ? spelling : String(spelling.rewrite ?? JSON.stringify(spelling))

/** For each spelling an object, in which the operation `subject` is spelled so. */
export const historiesWith = (kind: Kind, spellings: readonly Spelling[]) =>
  spellings.map((spelling, index) => {
    const type = `xyz.radicle.${kind}`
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
        ? { actions: [spelling.replaceAll(/ROOT|REVIEW|REMARK/g, (name) => ids[name] ?? name)] }
        : spelling
    const parents = before.slice(-1).map(({ id }) => id)
    const operation = forge({ ...common, parents, actions: [{ type: "edit", title: "Edited" }], ...odd })
    // It shows whether the operation stands, and spares Heartwood a ref to a commit that its Git cannot read.
    const child = forge({ ...common, parents: [operation.id], actions: [sequels[kind](root.id)] })
    return { type, id: root.id, operations: [...before, operation, child], subject: operation.id }
  })
