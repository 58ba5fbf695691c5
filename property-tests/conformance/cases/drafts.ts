/**
 * A history as a list of what its operations were made from. Unlike a script, it can lose an operation and leave the
 * others saying what they said, which is what lets a failure shrink to its cause.
 */
import type { Oid } from "../../../src/core/ids.ts"
import { forge, type Forged, type Forgery } from "../../histories/forge.ts"
import { founding } from "../../histories/project.ts"
import { documentIn } from "../../model/document.ts"
import { omissions } from "../family.ts"

/** `id` is the one that it had when it was generated, and by which the other drafts name it. */
export interface Draft extends Forgery {
  readonly id: Oid
}

export const draftOf = ({ id, forgery }: Forged): Draft => ({ ...forgery, id })

/** Signs the drafts anew. `ids` leads from old ids to new ones, and gains theirs. */
export const signAgain = (drafts: readonly Draft[], ids: Map<string, Oid>): Forged[] => {
  const renamed = <A>(value: A): A =>
    JSON.parse(JSON.stringify(value).replaceAll(/[0-9a-f]{40}/g, (id) => ids.get(id) ?? id)) as A
  return drafts.map(({ id, actions, parents, resource, ...rest }) => {
    const operation = forge({ ...rest, ...renamed({ actions, parents, resource }) })
    ids.set(id, operation.id)
    return operation
  })
}

/** The drafts with some left out. Their children take their parents. */
export const shorterDrafts = (drafts: readonly Draft[], keptCount: number): Draft[][] =>
  omissions(drafts.slice(keptCount)).map((rest) => {
    const kept = [...drafts.slice(0, keptCount), ...rest]
    const heirs = new Map<Oid, readonly Oid[]>()
    const parentsOf = ({ parents = [] }: Draft) => [...new Set(parents.flatMap((id) => heirs.get(id) ?? id))]
    for (const draft of drafts) if (!kept.includes(draft)) heirs.set(draft.id, parentsOf(draft))
    return kept.map((draft) => ({ ...draft, parents: parentsOf(draft) }))
  })

/** The identity's root stands in for a revision that is no longer there. */
export const under = (identity: readonly Draft[], drafts: readonly Draft[]): Draft[] =>
  drafts.map((draft) =>
    !draft.resource || identity.some(({ id }) => id === draft.resource)
      ? draft
      : { ...draft, resource: founding.id },
  )

const plainerForms = (draft: Draft): Draft[] => {
  const { actions, parents = [], resource } = draft
  const isRoot = parents.length === 0
  return [
    ...(isRoot ? [] : omissions(actions)).flatMap((fewer) =>
      fewer.length > 0 ? { ...draft, actions: fewer } : [],
    ),
    ...omissions(parents).flatMap((fewer) => (fewer.length > 0 ? { ...draft, parents: fewer } : [])),
    ...(resource && resource !== founding.id ? [{ ...draft, resource: founding.id }] : []),
  ]
}

/** The drafts with one of them made plainer. */
export const plainerDrafts = (drafts: readonly Draft[]): Draft[][] =>
  drafts.flatMap((draft, at) => plainerForms(draft).map((plainer) => drafts.with(at, plainer)))

const actionText = (action: unknown): string =>
  typeof action === "string"
    ? `the text ${action}`
    : JSON.stringify(action, (name, value: unknown) =>
        name === "signature" ? `${String(value).slice(0, 8)}…` : value,
      )

/** One operation in words: a line about it, and one for each action. */
export const linesOf = ({ id, parents, forgery }: Forged): string[] => {
  const { author, signer = author, resource, seconds = 0, actions, files, rewrite, document } = forgery
  const said = document && documentIn(document.data.toString())
  const facts = [
    `by ${author.id}`,
    parents.length > 0 && `after ${parents.join(" and ")}, at second ${seconds % 100}`,
    resource && `under ${resource}`,
    signer !== author && `signed by ${signer.id}`,
    files && `with the files ${JSON.stringify(files)}`,
    rewrite && "with no signature",
    said &&
      `with the document ${document.oid} (delegates ${said.delegates.join(", ")}; threshold ${said.threshold})`,
  ]
  return [`${id} ${facts.filter(Boolean).join(", ")}`, ...actions.map((action) => `  ${actionText(action)}`)]
}
