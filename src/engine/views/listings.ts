/** The indexes that lists of issues and patches are paged from. */
import * as Effect from "effect/Effect"
import { byteOrder } from "../../core/bytes.ts"
import type { IssueHead } from "../../core/cob/issue.ts"
import type { PatchHead } from "../../core/cob/patch/state.ts"
import type { StorageFailed } from "../../core/errors.ts"
import type { Oid, RepoId } from "../../core/ids.ts"
import { type Rows, table, type WritableRows } from "../journal/table.ts"
import type { ObjectKey, ObjectRow } from "./objects.ts"

export type ListedRow = ObjectRow<IssueHead | PatchHead>
export type Sort = "created" | "updated" | "id"

/** A place in a list. */
export type Place = readonly [time: number, id: Oid]

export const listings = table<[RepoId, type: string, Sort, status: string, ...Place], Place>("list")
export const counts = table<[RepoId, type: string], Readonly<Record<string, number>>>("count")
export const patchOfRevision = table<[RepoId, revision: Oid], Oid>("revision")

const sorts: readonly Sort[] = ["created", "updated", "id"]

/** Authors choose their times, and one past 2^53 would not sort as a key. */
export const placeOf = (row: ListedRow, id: Oid, sort: Sort): Place => {
  const time = sort === "id" ? 0 : sort === "created" ? (row.head?.createdAt ?? 0) : row.updatedAt
  return [Math.min(time, Number.MAX_SAFE_INTEGER), id]
}

const revisionsOf = (row: ListedRow | undefined): Oid[] =>
  row?.head && "revisions" in row.head ? (Object.keys(row.head.revisions) as Oid[]) : []

export const updateListings = Effect.fnUntraced(function* (
  rows: WritableRows,
  [repo, type, id]: ObjectKey,
  before: ListedRow | undefined,
  after: ListedRow | undefined,
): Effect.fn.Return<void, StorageFailed> {
  const [was, is] = [before?.head?.state.status, after?.head?.state.status]
  for (const sort of sorts) {
    const [from, to] = [before && placeOf(before, id, sort), after && placeOf(after, id, sort)]
    if (was === is && from?.[0] === to?.[0]) continue
    if (was && from) listings.set(rows, [repo, type, sort, was, ...from], undefined)
    if (is && to) listings.set(rows, [repo, type, sort, is, ...to], to)
  }

  const gone = new Set(revisionsOf(before))
  for (const revision of revisionsOf(after))
    if (!gone.delete(revision)) patchOfRevision.set(rows, [repo, revision], id)
  for (const revision of gone) patchOfRevision.set(rows, [repo, revision], undefined)

  if (was === is) return
  const tally = { ...(yield* counts.get(rows, [repo, type])) }
  if (was) tally[was] = (tally[was] ?? 0) - 1
  if (is) tally[is] = (tally[is] ?? 0) + 1
  counts.set(rows, [repo, type], tally)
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
  const direction = scan.reverse ? -1 : 1
  return pages
    .flat()
    .sort((a, b) => direction * (a[0] - b[0] || byteOrder(a[1], b[1])))
    .slice(0, scan.limit)
})
