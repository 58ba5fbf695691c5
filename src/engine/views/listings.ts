/** The indexes that lists of issues and patches are paged from. */
import * as Effect from "effect/Effect"
import { byteOrder } from "../../core/bytes.ts"
import type { IssueHead } from "../../core/cob/issue.ts"
import { patchType } from "../../core/cob/patch/patch.ts"
import type { PatchHead } from "../../core/cob/patch/state.ts"
import type { StorageFailed } from "../../core/errors.ts"
import type { Oid, RepoId } from "../../core/ids.ts"
import { repositoryTable, type Rows, type WritableRepositoryRows } from "../log/table.ts"
import type { ObjectKey, ObjectRow } from "./objects.ts"
import { indexPatchHeads } from "./patch-heads.ts"

export type ListedRow = ObjectRow<IssueHead | PatchHead>
export type Sort = "created" | "updated" | "id"

/** A place in a list. */
export type Place = readonly [time: number, id: Oid]

const listings = repositoryTable<[RepoId, type: string, Sort, status: string, ...Place], Place>("list")
export const counts = repositoryTable<[RepoId, type: string], Readonly<Record<string, number>>>("count")
export const patchOfRevision = repositoryTable<[RepoId, revision: Oid], Oid>("revision")

const sorts: readonly Sort[] = ["created", "updated", "id"]

/** What decides where an object stands in the lists. */
export interface Listed {
  readonly id: Oid
  readonly status: string
  readonly createdAt: number
  readonly updatedAt: number
}

/** Authors choose their times, and one past 2^53 would not sort as a key. */
const placeAt = (id: Oid, createdAt: number, updatedAt: number, sort: Sort): Place => {
  const time = sort === "id" ? 0 : sort === "created" ? createdAt : updatedAt
  return [Math.min(time, Number.MAX_SAFE_INTEGER), id]
}

export const placeOf = (row: ListedRow, id: Oid, sort: Sort): Place =>
  placeAt(id, row.head?.createdAt ?? 0, row.updatedAt, sort)

const placeOrder =
  (reverse: boolean) =>
  (a: Place, b: Place): number =>
    (reverse ? -1 : 1) * (a[0] - b[0] || byteOrder(a[1], b[1]))

const revisionsOf = (row: ListedRow | undefined): Oid[] =>
  row?.head && "revisions" in row.head ? (Object.keys(row.head.revisions) as Oid[]) : []

const movePlaces = (
  rows: WritableRepositoryRows,
  key: ObjectKey,
  before?: ListedRow,
  after?: ListedRow,
): void => {
  const was = before?.head?.state.status
  const is = after?.head?.state.status
  sorts.forEach((sort) => {
    const from = before && placeOf(before, key[2], sort)
    const to = after && placeOf(after, key[2], sort)
    if (was === is && from?.[0] === to?.[0]) return
    if (was && from) listings.set(rows, [key[0], key[1], sort, was, from[0], from[1]], undefined)
    if (is && to) listings.set(rows, [key[0], key[1], sort, is, to[0], to[1]], to)
  })
}

const indexRevisions = (
  rows: WritableRepositoryRows,
  [repo, , id]: ObjectKey,
  before?: ListedRow,
  after?: ListedRow,
) => {
  const gone = new Set(revisionsOf(before))
  for (const revision of revisionsOf(after))
    if (!gone.delete(revision)) patchOfRevision.set(rows, [repo, revision], id)
  for (const revision of gone) patchOfRevision.set(rows, [repo, revision], undefined)
}

export const updateListings = (
  rows: WritableRepositoryRows,
  key: ObjectKey,
  before: ListedRow | undefined,
  after: ListedRow | undefined,
): Effect.Effect<void, StorageFailed> =>
  Effect.suspend(() => {
    movePlaces(rows, key, before, after)
    if (key[1] === patchType.name) {
      indexRevisions(rows, key, before, after)
      indexPatchHeads(rows, key, before?.head as PatchHead | undefined, after?.head as PatchHead | undefined)
    }
    const was = before?.head?.state.status
    const is = after?.head?.state.status
    if (was === is) return Effect.void
    return Effect.map(counts.get(rows, [key[0], key[1]]), (stored) => {
      const tally = Object.assign({}, stored) as Record<string, number>
      if (was) tally[was] = (tally[was] ?? 0) - 1
      if (is) tally[is] = (tally[is] ?? 0) + 1
      counts.set(rows, [key[0], key[1]], tally)
    })
  })

export interface PageRequest {
  readonly statuses: readonly string[]
  readonly sort: Sort
  readonly reverse: boolean
  readonly after: Place | undefined
  readonly limit: number
}

/** The next places of a list, merged across the statuses. */
export const nextPlaces = Effect.fnUntraced(function* (
  rows: Rows,
  repo: RepoId,
  type: string,
  { statuses, sort, ...scan }: PageRequest,
): Effect.fn.Return<Place[], StorageFailed> {
  const pages = yield* Effect.forEach(statuses, (status) =>
    listings.values(rows, [repo, type, sort, status], scan),
  )
  if (pages.length === 1) return pages[0] as Place[]
  return pages.flat().sort(placeOrder(scan.reverse)).slice(0, scan.limit)
})

/** All the next places of a list that has only these objects. */
export const placesAmong = (
  objects: readonly Listed[],
  { statuses, sort, reverse, after }: Omit<PageRequest, "limit">,
): Place[] => {
  const order = placeOrder(reverse)
  return objects
    .filter(({ status }) => statuses.includes(status))
    .map(({ id, createdAt, updatedAt }) => placeAt(id, createdAt, updatedAt, sort))
    .filter((place) => after === undefined || order(place, after) > 0)
    .sort(order)
}
