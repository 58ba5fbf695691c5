/** Git's refs as one more view of the log. */
import * as Effect from "effect/Effect"
import * as Result from "effect/Result"
import type { StorageFailed } from "../../core/errors.ts"
import { cobRef, identityRef, namespaced, signedRefsRef } from "../../core/git/ref-name.ts"
import { parseDoc } from "../../core/identity/doc.ts"
import { identityType } from "../../core/identity/identity.ts"
import type { NodeId, Oid } from "../../core/ids.ts"
import { symbolicRefsOf } from "../../core/replication/canonical.ts"
import type { RefTarget } from "../../ports/git-store.ts"
import type { Event } from "../events.ts"
import type { Rows } from "../log/table.ts"
import { canonicalRefs, namespaceRefs, type RepositoryRow } from "../views/repositories.ts"

export type RefWrite = readonly [name: string, target: RefTarget]

const identityWrites = (current: Oid, document: string): RefWrite[] => {
  const symbolic = Result.getOrElse(Result.map(parseDoc(document), symbolicRefsOf), () => [])
  return [[identityRef, current], ...symbolic.map(([name, target]): RefWrite => [name, { symbolic: target }])]
}

const namespaceWrites = (namespace: NodeId, refs: Readonly<Record<string, Oid | null>>, isLocal: boolean) =>
  Object.entries(refs).map(([name, target]): RefWrite => {
    // The founder's `refs/rad/id` is a symbolic ref to their ref of the identity, and moves with it.
    const followed =
      isLocal && name === identityRef
        ? Object.keys(refs).find(
            (other) => other.startsWith(cobRef(identityType.name, "" as Oid)) && refs[other] === target,
          )
        : undefined
    return [namespaced(namespace, name), followed ? { symbolic: namespaced(namespace, followed) } : target]
  })

/** What an event means for Git's refs. What was found on disk is there already. */
export const refWritesOf = (event: Event): RefWrite[] => {
  switch (event._tag) {
    case "RepositoryAdded":
      return identityWrites(event.identity, event.document)
    case "IdentityMoved":
      return identityWrites(event.current, event.document)
    case "RefsChanged":
      return event.origin === "disk"
        ? []
        : namespaceWrites(event.namespace, event.refs, event.origin === "local")
    case "RefsSigned":
      return event.origin === "disk" ? [] : [[namespaced(event.namespace, signedRefsRef), event.commit]]
    case "CanonicalDecided":
      return event.target === null ? [] : [[event.name, event.target]]
    default:
      return []
  }
}

/** The last write to each ref: deletions first, to make room, and signed refs last, to mark a namespace whole. */
export const inWritingOrder = (writes: Iterable<RefWrite>): RefWrite[] => {
  const rank = ([name, target]: RefWrite) =>
    name.endsWith(`/${signedRefsRef}`) ? 2 : target === null ? 0 : 1
  return [...new Map(writes)].sort((a, b) => rank(a) - rank(b))
}

/** The refs outside the namespaces, symbolic ones included. */
export const topLevelRefs = (rows: Rows, row: RepositoryRow): Effect.Effect<RefWrite[], StorageFailed> =>
  Effect.map(canonicalRefs.values(rows, [row.id]), (decided) => [
    ...identityWrites(row.current, row.document),
    ...decided.flatMap(({ name, target }): RefWrite[] => (target === null ? [] : [[name, target]])),
  ])

/** The refs of one namespace by their full names, its signed refs among them. */
export const fullNamespaceRefs = (
  rows: Rows,
  row: RepositoryRow,
  node: NodeId,
  prefix = "",
): Effect.Effect<Map<string, Oid>, StorageFailed> => {
  // Every fetch asks for that one ref by its whole name, and wants no other that begins with it.
  const others =
    prefix === signedRefsRef
      ? Effect.succeed(new Map<string, Oid>())
      : namespaceRefs(rows, row.id, node, prefix)
  return Effect.map(others, (refs) => {
    const signed = row.namespaces[node]
    if (signed !== undefined && signedRefsRef.startsWith(prefix)) refs.set(signedRefsRef, signed.commit)
    return new Map([...refs].map(([name, oid]) => [namespaced(node, name), oid]))
  })
}
