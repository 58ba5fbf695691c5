/** Whose namespaces a node keeps of a repository. */
import type { Doc } from "../identity/doc.ts"
import { docOf, type IdentityState, revisionsInOrder } from "../identity/revision-tree.ts"
import { type NodeId, nodeIdOf } from "../ids.ts"
import { limits } from "../limits.ts"

type Nodes = Pick<ReadonlySet<NodeId>, "has">

export interface NamespaceScope {
  readonly self: NodeId
  readonly delegates: Nodes
  /** Everyone, under the seeding scope `all`. */
  readonly followed: Nodes | "everyone"
}

/** Our own namespace and the delegates' are always in scope. */
export const isInScope = ({ self, delegates, followed }: NamespaceScope, node: NodeId): boolean =>
  followed === "everyone" || node === self || delegates.has(node) || followed.has(node)

/** Someone who is in scope only because everyone is. */
const isStranger = (scope: NamespaceScope, node: NodeId): boolean =>
  scope.followed === "everyone" && !isInScope({ ...scope, followed: new Set() }, node)

/** A few bytes of a pack can stand for any amount of text, so text has a limit of its own. */
export const textSizeMaxBytesFor = (scope: NamespaceScope, taken: readonly NodeId[]): number =>
  taken.some((node) => isStranger(scope, node))
    ? limits.strangersTextSizeMaxBytes
    : limits.delegatesTextSizeMaxBytes

export const delegatesOf = ({ delegates }: Doc): Set<NodeId> => new Set(delegates.map(nodeIdOf))

/** A fetch that moves the identity counts former delegates: the vote that replaced one may be in their namespace alone. */
export const delegatesEver = (identity: IdentityState): Set<NodeId> =>
  new Set(
    revisionsInOrder(identity)
      .filter(({ state }) => state.status === "accepted")
      .flatMap((revision) => docOf(revision).delegates.map(nodeIdOf)),
  )

export interface Cleaning {
  readonly namespaces: NodeId[]
  readonly repository: boolean
}

/** Cleaning removes what is out of scope when nobody is followed, and all of a repository that we never wrote to. */
export const removedByCleaning = (doc: Doc, self: NodeId, stored: readonly NodeId[]): Cleaning => {
  if (!stored.includes(self)) return { namespaces: [...stored], repository: true }
  const kept = { self, delegates: delegatesOf(doc), followed: new Set<NodeId>() }
  return { namespaces: stored.filter((node) => !isInScope(kept, node)), repository: false }
}
