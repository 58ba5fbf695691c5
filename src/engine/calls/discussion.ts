/** The calls that issues and patches have in common. */
import * as Effect from "effect/Effect"
import type * as Schema from "effect/Schema"
import * as Stream from "effect/Stream"
import { AssigneeChange, LabelChange, type queryFields } from "../../api/discussion.ts"
import { checked } from "../../api/input.ts"
import type { Write } from "../../api/transactions.ts"
import { type IssueAction, type IssueHead, issueThread } from "../../core/cob/issue.ts"
import type { PatchHead } from "../../core/cob/patch/state.ts"
import type { ActionCodec } from "../../core/cob/state.ts"
import { type Comment, commentKey } from "../../core/cob/thread.ts"
import { NotFound, type SapwoodError } from "../../core/errors.ts"
import { didOf, type Oid } from "../../core/ids.ts"
import type { Rows } from "../log/table.ts"
import type { OperationSpec } from "../write/make-operation.ts"
import { dropObject, writeOperation } from "../write/write-operation.ts"
import type { WriteContext } from "../write/write-context.ts"
import { counts, type ListedRow, nextPlaces, placeOf } from "../views/listings.ts"
import { objectItems, objectRow, objectRowsOf, wholeObject } from "../views/objects.ts"
import type { RepoContext } from "./context.ts"
import { findObject, findObjectId, type Found, nounOf } from "./lookup.ts"
import { touchedObjects, type Watch, watching } from "./watch.ts"

type Call<A> = Effect.Effect<A, SapwoodError>
type Query = Schema.Struct.Type<typeof queryFields> & { readonly status?: string | undefined }

/** The actions that both types have. */
type Triage = Extract<IssueAction, { readonly type: "label" | "assign" }>

export type Plan<Action> = Pick<OperationSpec<Action>, "message" | "actions" | "embeds">

type Planner<Head, Action> = (found: Found<Head>, context: WriteContext) => Call<Plan<Action>>

/** Writes one operation, planned against the object as it is when the write takes its turn. */
export type Change<Head, Action> = (id: string, plan: Planner<Head, Action>) => Call<Write<"effect">>

/** How one of the two types is listed and shown. */
export interface Kind<Head, Action, Status extends string, Summary, Whole> {
  readonly type: ActionCodec<Action | Triage>
  readonly statuses: readonly Status[]
  readonly summary: (head: Head, updatedAt: number) => Summary
  readonly present: (
    head: Head,
    updatedAt: number,
    items: readonly (readonly [string, Comment | null])[],
  ) => Whole
}

export interface Discussions<Head, Action, Status extends string, Summary, Whole> {
  /** An object that has only its first operation, read without a scan. */
  readonly readNew: (rows: Rows, id: Oid) => Call<Whole>
  readonly get: (id: string) => Call<Whole>
  readonly list: (query: Query) => Call<Summary[]>
  readonly watch: (id: string) => Watch<Whole>
  readonly watchList: (query: Call<Query>) => Watch<Summary[]>
  readonly counts: () => Call<Record<Status, number>>
  readonly change: Change<Head, Action | Triage>
  readonly label: (id: string, change: LabelChange) => Call<Write<"effect">>
  readonly assign: (id: string, change: AssigneeChange) => Call<Write<"effect">>
  readonly delete: (id: string) => Call<Write<"effect">>
}

const placesPerScan = 1024
const checkedLabels = checked(LabelChange, "label change")
const checkedAssignees = checked(AssigneeChange, "assignee change")

const changedSet = <Item extends string>(
  present: readonly Item[],
  { add = [], remove = [] }: { readonly add?: readonly Item[]; readonly remove?: readonly Item[] },
): Item[] => {
  const removed = new Set<string>(remove.flatMap((item) => [item, item.trim().normalize("NFC")]))
  return [...present.filter((item) => !removed.has(item)), ...add]
}

const isSelected = (head: IssueHead | PatchHead, { status, author, assignee, labels = [] }: Query): boolean =>
  (status === undefined || head.state.status === status) &&
  (author === undefined || didOf(head.author) === author) &&
  (assignee === undefined || head.assignees.includes(assignee)) &&
  labels.every((label) => head.labels.includes(label))

export const makeDiscussions = <
  Head extends IssueHead | PatchHead,
  Action,
  Status extends string,
  Summary,
  Whole,
>(
  repository: RepoContext,
  { type: codec, statuses, summary, present }: Kind<Head, Action, Status, Summary, Whole>,
): Discussions<Head, Action, Status, Summary, Whole> => {
  const { id: repo, rows, open, write } = repository
  const type = codec.name
  const missing = (id: Oid) => new NotFound({ message: `There is no ${nounOf(type)} ${id}.` })

  const readNew = Effect.fnUntraced(function* (from: Rows, id: Oid) {
    const { key, row, head } = yield* findObject<Head>(from, repo, type, id)
    const name = commentKey(issueThread, id)
    const description = (yield* objectItems.get(from, [...key, name])) as Comment | undefined
    return present(head, row.updatedAt, description ? [[name, description]] : [])
  })

  const find = (id: string) => Effect.andThen(open, findObjectId(rows, repo, type, id))

  const read = (id: Oid): Call<Whole> =>
    Effect.flatMap(wholeObject<Head, Comment | null>(rows, [repo, type, id]), ({ row, items }) =>
      row?.head ? Effect.succeed(present(row.head, row.updatedAt, items)) : missing(id),
    )

  const list = Effect.fnUntraced(function* (query: Query) {
    const { sort = "created", limit = Infinity } = query
    yield* open
    const last = query.after && ((yield* objectRow(rows, [repo, type, query.after])) as ListedRow | undefined)
    if (query.after && !last && sort !== "id") return yield* missing(query.after)
    const page = {
      statuses: query.status ? [query.status] : statuses,
      sort,
      reverse: query.order !== "ascending",
      limit: Math.min(limit + 16, placesPerScan),
    }
    const found = new Map<Oid, Summary>()
    let after = query.after && (last ? placeOf(last, query.after, sort) : ([0, query.after] as const))
    while (found.size < limit) {
      const places = yield* nextPlaces(rows, repo, type, { ...page, after })
      const ids = places.map((place) => place[1])
      for (const row of yield* objectRowsOf<Head>(rows, repo, type, ids)) {
        if (found.size < limit && row?.head && isSelected(row.head, query))
          found.set(row.head.id, summary(row.head, row.updatedAt))
      }
      if (places.length < page.limit) break
      after = places.at(-1)
    }
    return [...found.values()]
  })

  const writePlanned = Effect.fnUntraced(function* (
    context: WriteContext,
    id: string,
    plan: Planner<Head, Action | Triage>,
  ) {
    const found = yield* findObject<Head>(context.rows, repo, type, id)
    const { message, actions, embeds } = yield* plan(found, context)
    return yield* writeOperation(context, { type: codec, object: found.head.id, message, actions, embeds })
  })
  const change = (id: string, plan: Planner<Head, Action | Triage>) =>
    write((context) => writePlanned(context, id, plan))

  return {
    readNew,
    list,
    change,
    get: (id) => Effect.flatMap(find(id), read),
    watch: (id) =>
      Stream.unwrap(
        Effect.map(find(id), (found) => watching(touchedObjects(repository, type, found), read(found))),
      ),
    watchList: (query) => watching(touchedObjects(repository, type), Effect.flatMap(query, list)),
    counts: () =>
      Effect.map(
        Effect.andThen(open, counts.get(rows, [repo, type])),
        (tally) =>
          Object.fromEntries(statuses.map((status) => [status, tally?.[status] ?? 0])) as Record<
            Status,
            number
          >,
      ),
    label: (id, input) =>
      change(id, ({ head }) =>
        Effect.map(checkedLabels(input), (labels) => ({
          message: "Label",
          actions: [{ type: "label" as const, labels: changedSet(head.labels, labels) }],
        })),
      ),
    assign: (id, input) =>
      change(id, ({ head }) =>
        Effect.map(checkedAssignees(input), (assignees) => ({
          message: "Assign",
          actions: [{ type: "assign" as const, assignees: changedSet(head.assignees, assignees) }],
        })),
      ),
    delete: (id) =>
      write((context) =>
        Effect.flatMap(findObjectId(context.rows, repo, type, id), (found) =>
          dropObject(context, type, found),
        ),
      ),
  }
}
