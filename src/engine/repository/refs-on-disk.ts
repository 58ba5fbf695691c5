/** A namespace as Git has it, which may differ from what the log says. */
import * as Effect from "effect/Effect"
import type { StorageFailed } from "../../core/errors.ts"
import { namespaced, signedRefsRef } from "../../core/git/ref-name.ts"
import type { NodeId, Oid } from "../../core/ids.ts"
import type { SignedTips } from "../../core/replication/fork.ts"
import type { RepositoryRow } from "../views/repositories.ts"
import type { OpenRepository } from "./open-repository.ts"

export const signedRefsOnDisk = (
  repository: OpenRepository,
  node: NodeId,
): Effect.Effect<Oid | undefined, StorageFailed> => repository.git.ref(namespaced(node, signedRefsRef))

/** The refs of a namespace as Git has them, without the prefix. */
export const refsOnDisk = (
  repository: OpenRepository,
  node: NodeId,
): Effect.Effect<Map<string, Oid>, StorageFailed> => {
  const prefix = namespaced(node, "")
  return Effect.map(
    repository.git.refs(prefix),
    (refs) => new Map([...refs].map(([name, oid]) => [name.slice(prefix.length), oid])),
  )
}

export const signedTipsOf = (
  repository: OpenRepository,
  row: RepositoryRow | undefined,
  node: NodeId,
): Effect.Effect<SignedTips, StorageFailed> =>
  Effect.map(signedRefsOnDisk(repository, node), (inGit) => ({ inGit, inLog: row?.namespaces[node]?.commit }))
