import * as Effect from "effect/Effect"
import { type Inbox, InboxQuery } from "../../api/inbox.ts"
import { checked } from "../../api/input.ts"
import type { Journal } from "../journal/journal.ts"
import type { Rows } from "../journal/table.ts"
import { notifications } from "../views/inbox.ts"

const checkedQuery = checked(InboxQuery, "query")

const select = Effect.fnUntraced(function* (rows: Rows, query: InboxQuery = {}) {
  const { ids, repo, unread } = yield* checkedQuery(query)
  return (yield* notifications.values(rows, []))
    .filter(({ id }) => ids?.includes(id) ?? true)
    .filter(
      (found) =>
        (repo ?? found.repo) === found.repo && (unread === undefined || unread === (found.readAt === null)),
    )
    .sort((a, b) => b.receivedAt - a.receivedAt || b.id - a.id)
})

export const makeInbox = (journal: Journal): Inbox<"effect"> => {
  const mark = (as: "read" | "cleared") => (query?: InboxQuery) =>
    journal.transact(
      Effect.fnUntraced(function* (draft) {
        const ids = (yield* select(draft.rows, query)).map(({ id }) => id)
        if (ids.length > 0) yield* draft.emit({ _tag: "NotificationsMarked", ids, as })
        return ids.length
      }),
    )
  return { list: (query) => select(journal.rows, query), markRead: mark("read"), clear: mark("cleared") }
}
