import * as Effect from "effect/Effect"
import { type Inbox, InboxQuery } from "../../api/inbox.ts"
import { checked } from "../../api/input.ts"
import type { Log } from "../log/log.ts"
import type { Rows } from "../log/table.ts"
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

export const makeInbox = (log: Log): Inbox<"effect"> => {
  const mark = (as: "read" | "cleared") => (query?: InboxQuery) =>
    log.transact(
      Effect.fnUntraced(function* (transaction) {
        const ids = (yield* select(transaction.rows, query)).map(({ id }) => id)
        if (ids.length > 0) yield* transaction.emit({ _tag: "NotificationsMarked", ids, as })
        return ids.length
      }),
    )
  return { list: (query) => select(log.rows, query), markRead: mark("read"), clear: mark("cleared") }
}
