/** The rows of collaborative objects, and how to load all or part of one. */
import * as Effect from "effect/Effect"
import * as Result from "effect/Result"
import { builtInOrOpaque, type AnyType } from "../../core/cob/built-in.ts"
import type { Frontier } from "../../core/cob/frontier.ts"
import { contextOf, type Facts, type MergeStanding } from "../../core/cob/facts.ts"
import { type Entry, type Operation, resourcesOf } from "../../core/cob/operation.ts"
import { actionsOf, type Rejection } from "../../core/cob/reducer.ts"
import { type CobContext, type CobState, stateOf } from "../../core/cob/state.ts"
import type { StorageFailed } from "../../core/errors.ts"
import { type Doc, parseDoc } from "../../core/identity/doc.ts"
import { identityType } from "../../core/identity/identity.ts"
import type { IdentityRevision } from "../../core/identity/revision-tree.ts"
import type { NodeId, Oid, RepoId } from "../../core/ids.ts"
import type { Read } from "../log/checked-log.ts"
import { repositoryTable, type Rows, type WritableRepositoryRows } from "../log/table.ts"
import { repositories } from "./repositories.ts"

export type ObjectKey = readonly [repo: RepoId, type: string, id: Oid]

export interface ObjectRow<Head = unknown> {
  /** Rises with each change, also across a removal. */
  readonly version: number
  /** Each namespace's ref to it. */
  readonly heads: Readonly<Record<NodeId, Oid>>
  readonly frontier: Frontier
  readonly facts: Facts
  /** `null` if its root is missing or was refused. */
  readonly head: Head | null
  readonly updatedAt: number
  /** Of all the actions that it has taken in, withdrawn or not. */
  readonly textLength: number
  /** For a type that the engine does not know: the identity revisions that its operations name, if any. */
  readonly revisions?: readonly Oid[]
}

// An object's row lies beside its items, under a key that sorts first, so one scan reads both as of one moment.
const ownKey = "!"
const objectRows = repositoryTable<readonly [...ObjectKey, typeof ownKey], ObjectRow>("object")
export const objectItems = repositoryTable<readonly [...ObjectKey, name: string], unknown>("object")
export const objectIds = repositoryTable<ObjectKey, Oid>("object-id")

export interface RejectionRow extends Pick<Rejection, "kind" | "reason"> {
  /** When this node first found it so. */
  readonly at: number
}

/** The operations that had no effect: they were ignored, or else pruned. */
export const rejections = repositoryTable<readonly [...ObjectKey, Oid], RejectionRow>("rejection")

/** The objects with an operation that was written under an identity revision. */
export const restingOn = repositoryTable<[RepoId, revision: Oid, type: string, id: Oid], ObjectKey>("rests")

export interface ClaimRow {
  readonly patch: Oid
  readonly commit: Oid
  readonly standing: MergeStanding
}

/** The merges that depend on a branch. */
export const claimsOnBranch = repositoryTable<
  [RepoId, NodeId, branch: string, patch: Oid, commit: Oid],
  ClaimRow
>("claim")

const ownKeyOf = (key: ObjectKey) => [key[0], key[1], key[2], ownKey] as const

export const objectRow = <Head = unknown>(rows: Rows, key: ObjectKey): Read<ObjectRow<Head> | undefined> =>
  objectRows.get(rows, ownKeyOf(key)) as Read<ObjectRow<Head> | undefined>

export const objectRowsOf = <Head>(
  rows: Rows,
  repo: RepoId,
  type: string,
  ids: readonly Oid[],
): Read<(ObjectRow<Head> | undefined)[]> =>
  objectRows.getMany(
    rows,
    ids.map((id) => [repo, type, id, ownKey]),
  ) as Read<(ObjectRow<Head> | undefined)[]>

export const setObjectRow = (
  rows: WritableRepositoryRows,
  key: ObjectKey,
  row: ObjectRow | undefined,
): void => objectRows.set(rows, ownKeyOf(key), row)

export interface WholeObject<Head, Item> {
  readonly row: ObjectRow<Head> | undefined
  readonly items: readonly (readonly [string, Item])[]
}

export const wholeObject = <Head, Item>(rows: Rows, key: ObjectKey): Read<WholeObject<Head, Item>> =>
  Effect.map(objectItems.entries(rows, key), (parts) => ({
    row: parts[0]?.[1] as ObjectRow<Head> | undefined,
    items: parts.slice(1) as [string, Item][],
  }))

export const identityRevision = (
  rows: Rows,
  repo: RepoId,
  identity: Oid,
  id: Oid,
): Read<IdentityRevision | undefined> =>
  objectItems.get(rows, [repo, identityType.name, identity, id]) as Read<IdentityRevision | undefined>

/** Nothing if they may touch any item. */
const touchedBy = (type: AnyType, operations: readonly Operation[]): string[] | undefined => {
  if (type.touches === undefined) return undefined
  const names = new Set<string>()
  for (const operation of operations)
    for (const action of actionsOf(type, operation)) {
      const touched = type.touches(action)
      if (touched === undefined) return undefined
      for (const name of touched) names.add(name)
    }
  return Array.from(names)
}

/** The stored state, with only the items that these operations touch. */
export const sliceFor = Effect.fnUntraced(function* (
  rows: Rows,
  key: ObjectKey,
  head: unknown,
  operations: readonly Operation[],
): Effect.fn.Return<CobState<unknown, unknown>, StorageFailed> {
  const type: AnyType = builtInOrOpaque(key[1])
  const names = touchedBy(type, operations)
  if (names === undefined) return stateOf(head, (yield* wholeObject(rows, key)).items)
  const items: [string, unknown][] = []
  for (let name; (name = names.pop());) {
    const item = yield* objectItems.get(rows, [...key, name])
    if (item !== undefined) items.push([name, item])
  }
  return stateOf(head, items)
})

const acceptedDocs = (
  rows: Rows,
  repo: RepoId,
  identity: Oid,
  resources: Oid[],
  found: Map<Oid, Doc>,
): Read<Map<Oid, Doc>> => {
  const resource = resources.pop()
  if (resource === undefined) return Effect.succeed(found)
  return Effect.flatMap(identityRevision(rows, repo, identity, resource), (revision) => {
    if (revision?.state.status === "accepted") found.set(resource, Result.getOrThrow(parseDoc(revision.text)))
    return acceptedDocs(rows, repo, identity, resources, found)
  })
}

/** The document of each of these revisions, or `null` for one that is not accepted. */
export const acceptedTexts = Effect.fnUntraced(function* (
  rows: Rows,
  repo: RepoId,
  revisions: readonly Oid[] = [],
): Effect.fn.Return<Record<Oid, string | null>, StorageFailed> {
  const texts: Record<Oid, string | null> = {}
  const row = revisions.length > 0 ? yield* repositories.get(rows, [repo]) : undefined
  for (const id of revisions) {
    const revision = row && (yield* identityRevision(rows, repo, row.identity, id))
    texts[id] = revision?.state.status === "accepted" ? revision.text : null
  }
  return texts
})

/** What evaluating these entries may ask about. */
export const contextFor = (
  rows: Rows,
  repo: RepoId,
  facts: Facts,
  evaluated: readonly Entry[],
): Read<CobContext> =>
  Effect.flatMap(repositories.get(rows, [repo]), (row) => {
    const accepted = new Map<Oid, Doc>()
    const context = contextOf(facts, (id) => accepted.get(id))
    return row
      ? Effect.as(acceptedDocs(rows, repo, row.identity, resourcesOf(evaluated), accepted), context)
      : Effect.succeed(context)
  })
