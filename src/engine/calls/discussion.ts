/** The calls that issues and patches have in common. */
import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import { AssigneeChange, LabelChange, ListFilter } from "../../api/discussion.ts"
import { checked } from "../../api/input.ts"
import type { Write } from "../../api/transactions.ts"
import { type IssueAction, type IssueHead, issueThread } from "../../core/cob/issue.ts"
import type { PatchHead } from "../../core/cob/patch/state.ts"
import type { ActionCodec } from "../../core/cob/state.ts"
import { type Comment, commentKey } from "../../core/cob/thread.ts"
import { NotFound, type SapwoodError } from "../../core/errors.ts"
import type { Oid } from "../../core/ids.ts"
import type { Rows } from "../log/table.ts"
import type { OperationSpec } from "../write/make-operation.ts"
import { dropObject, writeOperation } from "../write/write-operation.ts"
import type { WriteContext } from "../write/write-context.ts"
import { objectItems, wholeObject } from "../views/objects.ts"
import type { RepoContext } from "./context.ts"
import { makeLists, type Query } from "./discussion-lists.ts"
import { findObject, findObjectId, type Found, nounOf } from "./lookup.ts"
import { makeSearch } from "./search.ts"
import { touchedObjects, type Watch, watching } from "./watch.ts"

type Call<A> = Effect.Effect<A, SapwoodError>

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
  /** What a search looks through. */
  readonly texts: (whole: Whole) => string[]
}

export interface Discussions<Head, Action, Status extends string, Summary, Whole> {
  /** An object that has only its first operation, read without a scan. */
  readonly readNew: (rows: Rows, id: Oid) => Call<Whole>
  readonly get: (id: string) => Call<Whole>
  readonly list: (query: Query) => Call<Summary[]>
  readonly watch: (id: string) => Watch<Whole>
  readonly watchList: (query: Call<Query>) => Watch<Summary[]>
  readonly counts: (filter?: ListFilter) => Call<Record<Status, number>>
  readonly change: Change<Head, Action | Triage>
  readonly label: (id: string, change: LabelChange) => Call<Write<"effect">>
  readonly assign: (id: string, change: AssigneeChange) => Call<Write<"effect">>
  readonly delete: (id: string) => Call<Write<"effect">>
}

const checkedFilter = checked(ListFilter, "filter")
const checkedLabels = checked(LabelChange, "label change")
const checkedAssignees = checked(AssigneeChange, "assignee change")

const changedSet = <Item extends string>(
  present: readonly Item[],
  { add = [], remove = [] }: { readonly add?: readonly Item[]; readonly remove?: readonly Item[] },
): Item[] => {
  const removed = new Set<string>(remove.flatMap((item) => [item, item.trim().normalize("NFC")]))
  return [...present.filter((item) => !removed.has(item)), ...add]
}

export const makeDiscussions = <
  Head extends IssueHead | PatchHead,
  Action,
  Status extends string,
  Summary,
  Whole,
>(
  repository: RepoContext,
  { type: codec, statuses, summary, present, texts }: Kind<Head, Action, Status, Summary, Whole>,
): Discussions<Head, Action, Status, Summary, Whole> => {
  const { id: repo, rows, open, write } = repository
  const type = codec.name

  const readNew = Effect.fnUntraced(function* (from: Rows, id: Oid) {
    const { key, row, head } = yield* findObject<Head>(from, repo, type, id)
    const name = commentKey(issueThread, id)
    const description = (yield* objectItems.get(from, [...key, name])) as Comment | undefined
    return present(head, row.updatedAt, description ? [[name, description]] : [])
  })

  const find = (id: string) => Effect.andThen(open, findObjectId(rows, repo, type, id))

  const readIfThere = (id: Oid) =>
    Effect.map(wholeObject<Head, Comment | null>(rows, [repo, type, id]), ({ row, items }) =>
      row?.head ? present(row.head, row.updatedAt, items) : undefined,
    )

  const read = (id: Oid): Call<Whole> =>
    Effect.flatMap(readIfThere(id), (whole) =>
      whole ? Effect.succeed(whole) : new NotFound({ message: `There is no ${nounOf(type)} ${id}.` }),
    )

  const search = makeSearch(repository, type, (id) =>
    Effect.map(readIfThere(id), (whole) => (whole ? texts(whole) : [])),
  )
  const { select, count } = makeLists<Head, Status>(repository, type, statuses, search)
  const list = (query: Query) => select(query, summary)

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
    counts: (filter = {}) => Effect.flatMap(checkedFilter(filter), count),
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
