/** One node's copy of a repository, as its log tells it, and what the model makes of that. */
import type { Repository } from "../../property-tests/model/git.ts"
import { type Model, modelOf } from "../../property-tests/model/index.ts"
import { repositoryOf } from "../../property-tests/model/fetch.ts"
import { believedRefs } from "../../property-tests/model/signed-refs.ts"
import { readerOf } from "../../property-tests/shelf.ts"
import type { Doc } from "../../src/core/identity/doc.ts"
import type { Did, NodeId, Oid, RepoId } from "../../src/core/ids.ts"
import { memoize } from "../../src/core/memo.ts"
import type { Setting } from "../world/setting.ts"

/** One namespace's signed refs moved. Nothing for `to` says that they were removed. */
export interface Move {
  readonly node: NodeId
  readonly from: Oid | undefined
  readonly to: Oid | undefined
  readonly isOwnThere: boolean
  readonly earlier: Move | undefined
}

export interface Copy {
  readonly namespaces: ReadonlyMap<NodeId, Oid>
  readonly doc: Doc
  /** When each node that has lost sight of it did so. */
  readonly shutOutAtMs: ReadonlyMap<Did, number>
  readonly canonical: Readonly<Record<string, Oid | null>>
  readonly lastMove: Move | undefined
}

export interface Oracle {
  /** What a node has signed in one commit. It is empty unless the model believes it. */
  readonly refsAt: (repo: RepoId, node: NodeId, commit: Oid | undefined) => Readonly<Record<string, string>>
  readonly meaningOf: (repo: RepoId, copy: Copy) => { repository: Repository; model: Model | undefined }
}

/** It reads the objects that were really made, and takes from a node only which signed refs it holds. */
export const makeOracle = ({ objects }: Pick<Setting, "objects">): Oracle => {
  const read = readerOf(objects)
  const signedAt = memoize(4096, (key: string) => {
    const [id = "", node = "", commit = ""] = key.split(" ")
    return believedRefs({ id, read }, node, commit)?.refs ?? {}
  })
  const refsAt: Oracle["refsAt"] = (repo, node, commit) =>
    commit ? signedAt(`${repo} ${node} ${commit}`) : {}
  const meaningAt = memoize(16, (key: string) => {
    const [id, tips] = JSON.parse(key) as [RepoId, [NodeId, Oid][]]
    const repository = repositoryOf(
      { id, read },
      Object.fromEntries(tips.map(([node, tip]) => [node, refsAt(id, node, tip)])),
    )
    return { repository, model: modelOf(repository) }
  })
  return {
    refsAt,
    meaningOf: (repo, { namespaces }) =>
      meaningAt(JSON.stringify([repo, [...namespaces].sort(([a], [b]) => (a < b ? -1 : 1))])),
  }
}
