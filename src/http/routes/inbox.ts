import * as Schema from "effect/Schema"
import { InboxQuery, type Notification } from "../../api/inbox.ts"
import { IdInput } from "../../api/input.ts"
import { deedsOf } from "../activity.ts"
import { listFields, pageOf } from "../paging.ts"
import { InboxItem } from "../resources.ts"
import { type Route, route } from "../route.ts"
import type { Visit } from "../site.ts"

const Selected = Schema.Struct({ count: Schema.Int })
const { repo, unread } = InboxQuery.fields

const titledKinds = new Map<string | undefined, "issues" | "patches">([
  ["xyz.radicle.issue", "issues"],
  ["xyz.radicle.patch", "patches"],
])

const titleOf = async ({ node }: Visit, { repo: id, object }: Notification) => {
  const kind = titledKinds.get(object?.type)
  if (!object || !kind) return null
  // The object may have gone since the notification came.
  const found = await node.repos
    .get(id)
    .then<{ readonly title: string }>((stored) => stored[kind].get(object.id))
    .catch(() => undefined)
  return found?.title ?? null
}

export const inboxRoutes: readonly Route[] = [
  route(
    "GET /inbox",
    {
      summary: "List notifications",
      access: "signed-in",
      query: {
        ...listFields,
        mode: Schema.optionalKey(Schema.Literals(["popular", "recent"])),
        repo,
        unread,
        type: Schema.optionalKey(Schema.String),
        object: Schema.optionalKey(IdInput),
      },
      success: Schema.Array(InboxItem),
    },
    async ({ visit, query }) => {
      const all = (await visit.node.inbox.list({ repo: query.repo, unread: query.unread })).filter(
        ({ object }) =>
          (query.type ?? object?.type) === object?.type && (object?.id ?? "").startsWith(query.object ?? ""),
      )
      const counts = new Map<string, number>()
      for (const entry of all)
        counts.set(entry.repo + entry.ref, (counts.get(entry.repo + entry.ref) ?? 0) + 1)
      const page = await pageOf(visit, query, all, (entry) =>
        query.mode === "recent" ? entry.receivedAt : (counts.get(entry.repo + entry.ref) ?? 0),
      )
      return Promise.all(
        page.map(async (entry) => ({
          ...entry,
          title: await titleOf(visit, entry),
          deeds: await deedsOf(visit.node, entry).catch(() => []),
        })),
      )
    },
  ),
  route(
    "GET /inbox/counts",
    {
      summary: "Count notifications",
      access: "signed-in",
      success: Schema.Struct({ all: Schema.Int, unread: Schema.Int }),
    },
    async ({ visit }) => {
      const all = await visit.node.inbox.list()
      return { all: all.length, unread: all.filter(({ readAt }) => readAt === null).length }
    },
  ),
  route(
    "POST /inbox/read",
    { summary: "Mark notifications as read. An empty body selects all", body: InboxQuery, success: Selected },
    async ({ visit, body }) => ({
      count: await visit.node.inbox.markRead(body),
    }),
  ),
  route(
    "POST /inbox/clear",
    { summary: "Remove notifications. An empty body selects all", body: InboxQuery, success: Selected },
    async ({ visit, body }) => ({
      count: await visit.node.inbox.clear(body),
    }),
  ),
]
