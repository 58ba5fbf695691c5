/** The rows that say what a repository is: its identity, namespaces, refs and canonical refs. */
import * as Effect from "effect/Effect"
import * as Result from "effect/Result"
import { type StorageFailed, UnknownRepository } from "../../core/errors.ts"
import { type Doc, parseDoc } from "../../core/identity/doc.ts"
import type { NodeId, Oid, RepoId } from "../../core/ids.ts"
import type { FeatureLevel } from "../../core/refs/signed-refs.ts"
import { nodeTable, repositoryTable, type Rows } from "../log/table.ts"
import type { EventOf } from "./events.ts"

export interface RepositoryRow {
  readonly id: RepoId
  /** The id of the identity object. */
  readonly identity: Oid
  readonly current: Oid
  readonly document: string
  readonly namespaces: Readonly<Record<NodeId, { readonly commit: Oid; readonly level: FeatureLevel | null }>>
  readonly fork: { readonly commit: Oid; readonly at: number } | null
}

export type CanonicalRow = Omit<EventOf<"CanonicalDecided">, "_tag" | "repo">

export const repositories = repositoryTable<[RepoId], RepositoryRow>("repo")
export const refs = repositoryTable<[RepoId, NodeId, name: string], Oid>("ref")
/** Namespaces that were found in storage. Unlike all others, they may have no signed refs. */
export const foundNamespaces = repositoryTable<[RepoId, NodeId], NodeId>("found")
/** What each stranger has added, as far as it was counted. */
export const addedBytes = repositoryTable<[RepoId, NodeId], number>("added")
export const canonicalRefs = repositoryTable<[RepoId, name: string], CanonicalRow>("canonical")

export const storedRepositories = nodeTable<[RepoId], RepoId>("stored")

/** Repositories whose refs in Git may lag behind the log after a crash. */
export const unflushed = nodeTable<[RepoId], RepoId>("unflushed")
export const lastFlush = nodeTable<[RepoId], number>("flushed")

export const currentDoc = (row: RepositoryRow): Doc => Result.getOrThrow(parseDoc(row.document))

export const namespacesOf = (row: RepositoryRow | undefined): NodeId[] =>
  Object.keys(row?.namespaces ?? {}).sort() as NodeId[]

export const unknownRepository = (repo: RepoId): UnknownRepository =>
  new UnknownRepository({ message: `${repo} is not stored on this node. Clone it first.` })

export const repositoryRow = (
  rows: Rows,
  repo: RepoId,
): Effect.Effect<RepositoryRow, StorageFailed | UnknownRepository> =>
  Effect.flatMap(repositories.get(rows, [repo]), (row) =>
    row ? Effect.succeed(row) : unknownRepository(repo),
  )

export const namespaceRefs = (
  rows: Rows,
  repo: RepoId,
  node: NodeId,
  prefix = "",
): Effect.Effect<Map<string, Oid>, StorageFailed> =>
  Effect.map(refs.entries(rows, [repo, node], { startingWith: prefix }), (entries) => new Map(entries))
