/** Lists and counts of issues or patches, under any of the filters. */
import * as Effect from "effect/Effect"
import type * as Schema from "effect/Schema"
import type { queryFields } from "../../api/discussion.ts"
import type { IssueHead } from "../../core/cob/issue.ts"
import type { PatchHead } from "../../core/cob/patch/state.ts"
import { NotFound, type SapwoodError } from "../../core/errors.ts"
import { didOf, type Oid } from "../../core/ids.ts"
import { counts, type ListedRow, nextPlaces, placeOf, placesAmong } from "../views/listings.ts"
import { objectRow, objectRowsOf } from "../views/objects.ts"
import type { RepoContext } from "./context.ts"
import { nounOf } from "./lookup.ts"
import type { Search } from "./search.ts"

type Call<A> = Effect.Effect<A, SapwoodError>

export type Query = Schema.Struct.Type<typeof queryFields> & { readonly status?: string | undefined }

interface Lists<Head, Status extends string> {
  /** Gives what `take` makes of each object that the query selects. */
  readonly select: <A>(query: Query, take: (head: Head, updatedAt: number) => A) => Call<A[]>
  readonly count: (filter: Query) => Call<Record<Status, number>>
}

const placesPerScan = 1024

const isSelected = (
  head: IssueHead | PatchHead,
  { status, author, assignee, labels = [], without = [] }: Query,
): boolean =>
  (status === undefined || head.state.status === status) &&
  (author === undefined || didOf(head.author) === author) &&
  (assignee === undefined || head.assignees.includes(assignee)) &&
  without.every((set) => head[set].length === 0) &&
  labels.every((label) => head.labels.includes(label))

export const makeLists = <Head extends IssueHead | PatchHead, Status extends string>(
  { id: repo, rows, open }: RepoContext,
  type: string,
  statuses: readonly Status[],
  search: Search,
): Lists<Head, Status> => {
  const startOf = Effect.fnUntraced(function* ({ after, sort = "created" }: Query) {
    if (after === undefined) return undefined
    const last = (yield* objectRow(rows, [repo, type, after])) as ListedRow | undefined
    if (last) return placeOf(last, after, sort)
    if (sort === "id") return [0, after] as const
    return yield* new NotFound({ message: `There is no ${nounOf(type)} ${after}.` })
  })

  const select = Effect.fnUntraced(function* <A>(query: Query, take: (head: Head, updatedAt: number) => A) {
    const { sort = "created", limit = Infinity } = query
    let after = yield* Effect.andThen(open, startOf(query))
    const page = {
      statuses: query.status ? [query.status] : statuses,
      sort,
      reverse: query.order !== "ascending",
      limit: Math.min(limit + 16, placesPerScan),
    }
    const text = query.text?.trim()
    const matches = text ? placesAmong(yield* search(text), { ...page, after }) : undefined
    const found = new Map<Oid, A>()
    while (found.size < limit) {
      const places =
        matches?.splice(0, page.limit) ?? (yield* nextPlaces(rows, repo, type, { ...page, after }))
      const ids = places.map((place) => place[1])
      for (const row of yield* objectRowsOf<Head>(rows, repo, type, ids)) {
        if (found.size < limit && row?.head && isSelected(row.head, query))
          found.set(row.head.id, take(row.head, row.updatedAt))
      }
      if (places.length < page.limit) break
      after = places.at(-1)
    }
    return [...found.values()]
  })

  const tallyOf = (filter: Query): Call<Readonly<Record<string, number>> | undefined> =>
    Object.values(filter).every((value) => value === undefined)
      ? Effect.andThen(open, counts.get(rows, [repo, type]))
      : Effect.map(
          select(filter, (head) => head.state.status),
          (found) => {
            const tally: Record<string, number> = {}
            for (const status of found) tally[status] = (tally[status] ?? 0) + 1
            return tally
          },
        )

  return {
    select,
    count: (filter) =>
      Effect.map(
        tallyOf(filter),
        (tally) =>
          Object.fromEntries(statuses.map((status) => [status, tally?.[status] ?? 0])) as Record<
            Status,
            number
          >,
      ),
  }
}
