/** Revisions of an identity form a tree. The accepted ones are one chain from the root, ending at `current`. */
import * as HashMap from "effect/HashMap"
import * as Result from "effect/Result"
import { type CobState, itemOf, withHead, withItem } from "../cob/state.ts"
import type { NodeId, Oid } from "../ids.ts"
import { type Doc, isDelegate, majority, parseDoc } from "./doc.ts"

export type RevisionState =
  | { readonly status: "active" | "accepted" }
  | { readonly status: "rejected"; readonly cause: "vote" | "parent" }
  | { readonly status: "rejected"; readonly cause: "sibling"; readonly sibling: Oid }
  | { readonly status: "redacted"; readonly cause: "author" | "parent" }

export interface IdentityRevision {
  readonly id: Oid
  /** Its place among the revisions, in evaluation order. */
  readonly position: number
  readonly parent: Oid | null
  /** An operation that proposes twice makes one revision, which both parents list. So a walk can meet it twice. */
  readonly children: readonly Oid[]
  readonly author: NodeId
  readonly timestamp: number
  readonly title: string
  readonly description: string
  readonly blob: Oid
  /** The stored text of its document, which is valid. */
  readonly text: string
  readonly state: RevisionState
  /** The signature of each delegate who accepts it, and `null` for each who rejects it. */
  readonly verdicts: Readonly<Record<NodeId, string | null>>
}

export interface IdentityHead {
  readonly id: Oid
  readonly current: Oid
}

export type IdentityState = CobState<IdentityHead, IdentityRevision>

export const docOf = (revision: IdentityRevision): Doc => Result.getOrThrow(parseDoc(revision.text))

/** A revision that the tree itself names. */
export const revisionAt = (identity: IdentityState, id: Oid): IdentityRevision =>
  HashMap.getUnsafe(identity.items, id)

export const revisionsInOrder = (identity: IdentityState): IdentityRevision[] =>
  [...HashMap.values(identity.items)].sort((a, b) => a.position - b.position)

export const isActive = (revision: IdentityRevision): boolean => revision.state.status === "active"

export const accepters = (revision: IdentityRevision): NodeId[] =>
  (Object.keys(revision.verdicts) as NodeId[]).filter((voter) => revision.verdicts[voter] !== null)

export const rejectCount = (revision: IdentityRevision): number =>
  Object.values(revision.verdicts).filter((verdict) => verdict === null).length

export const childrenOf = (identity: IdentityState, parent: Oid): IdentityRevision[] =>
  itemOf(identity, parent)?.children.map((child) => revisionAt(identity, child)) ?? []

/** A delegate has one vote among the open children of a revision. */
export const isCommitted = (identity: IdentityState, voter: NodeId, parent: Oid): boolean =>
  childrenOf(identity, parent).some((child) => isActive(child) && typeof child.verdicts[voter] === "string")

/** The reducer would take a second proposal, but without its author's vote, which is never what was meant. */
export const mayPropose = (identity: IdentityState, node: NodeId, parent: IdentityRevision): boolean =>
  isDelegate(docOf(parent), node) && !isCommitted(identity, node, parent.id)

export const withRevision = (identity: IdentityState, revision: IdentityRevision): IdentityState =>
  withItem(identity, revision.id, revision)

/** Rejects or redacts a revision, and with it every descendant that is reached through active ones. */
export const close = (
  before: IdentityState,
  revision: IdentityRevision,
  state: Exclude<RevisionState, { status: "active" | "accepted" }>,
): IdentityState => {
  let identity = withRevision(before, { ...revision, state })
  const pending = [...revision.children]
  for (let id = pending.pop(); id !== undefined; id = pending.pop()) {
    const next = revisionAt(identity, id)
    if (!isActive(next)) continue
    identity = withRevision(identity, { ...next, state: { status: state.status, cause: "parent" } })
    for (const child of next.children) pending.push(child)
  }
  return identity
}

/** The revision that would be current if this one were adopted, since its children may hold a majority already. */
export const currentAfter = (identity: IdentityState, { id, children }: IdentityRevision): IdentityRevision =>
  revisionAt(identity, children.reduce(adopt, withHead(identity, { current: id })).head.current)

/** Adopts a child of `current` that holds a majority, then any child of that which already holds one, and so on. */
export const adopt = (before: IdentityState, candidate: Oid): IdentityState => {
  let identity = before
  for (let candidates = [revisionAt(identity, candidate)]; ;) {
    const current = revisionAt(identity, identity.head.current)
    const needed = majority(docOf(current))
    const winner = candidates.find(
      (revision) =>
        revision.parent === current.id && isActive(revision) && accepters(revision).length >= needed,
    )
    if (winner === undefined) return identity
    for (const id of current.children) {
      const sibling = revisionAt(identity, id)
      if (sibling.id === winner.id || !isActive(sibling)) continue
      identity = close(identity, sibling, { status: "rejected", cause: "sibling", sibling: winner.id })
    }
    identity = withHead(withRevision(identity, { ...winner, state: { status: "accepted" } }), {
      current: winner.id,
    })
    candidates = childrenOf(identity, winner.id)
  }
}
