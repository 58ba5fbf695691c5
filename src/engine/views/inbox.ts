import * as Effect from "effect/Effect"
import type { Notification } from "../../api/inbox.ts"
import type { StorageFailed } from "../../core/errors.ts"
import { parseCobRef } from "../../core/git/ref-name.ts"
import type { NodeId, RepoId } from "../../core/ids.ts"
import type { InNode, Projection } from "../log/projection.ts"
import { nodeTable, type WritableNodeRows } from "../log/table.ts"
import type { Consequence } from "./consequences.ts"
import type { EventOf } from "./events.ts"

export const notifications = nodeTable<[id: number], Notification>("inbox")
export const importedAt = nodeTable<["home"], number>("imported")
const notificationIds = nodeTable<[RepoId, NodeId, ref: string], number>("inbox-id")
const lastId = nodeTable<["last"], number>("inbox-counter")

const isNews = (ref: string): boolean =>
  !/^refs\/(rad\/(sigrefs|id|root)|heads\/patches\/[0-9a-f]{40})$/.test(ref)

/** A later update of the same ref takes the place and the number of the earlier one. */
const put = Effect.fnUntraced(function* (
  rows: WritableNodeRows,
  notification: Omit<Notification, "id"> & { readonly id?: number },
): Effect.fn.Return<void, StorageFailed> {
  const { repo, from, ref, object, old, new: target, receivedAt, readAt } = notification
  const key = [repo, from, ref] as const
  const last = (yield* lastId.get(rows, ["last"])) ?? 0
  const id = (yield* notificationIds.get(rows, [...key])) ?? Math.max(notification.id ?? 0, last + 1)
  lastId.set(rows, ["last"], Math.max(last, id))
  notificationIds.set(rows, [...key], id)
  notifications.set(rows, [id], { id, repo, from, ref, object, old, new: target, receivedAt, readAt })
})

const remove = (rows: WritableNodeRows, { id, repo, from, ref }: Notification): void => {
  notifications.set(rows, [id], undefined)
  notificationIds.set(rows, [repo, from, ref], undefined)
}

export const notify: Projection<Extract<Consequence, { _tag: "PeerMovedRef" }>, InNode> = (
  moved,
  { rows, time },
) =>
  isNews(moved.ref)
    ? put(rows, { object: parseCobRef(moved.ref) ?? null, receivedAt: time, readAt: null, ...moved })
    : Effect.void

/** Of all nodes, or of those in `from`. */
export const clearInboxOf = (
  rows: WritableNodeRows,
  repo: RepoId,
  from?: ReadonlySet<NodeId>,
): Effect.Effect<void, StorageFailed> =>
  Effect.map(notifications.values(rows, []), (all) => {
    for (const notification of all)
      if (notification.repo === repo && (from?.has(notification.from) ?? true)) remove(rows, notification)
  })

export const projectImport: Projection<EventOf<"HomeImported">, InNode> = Effect.fnUntraced(function* (
  event,
  { rows, time },
) {
  for (const notification of event.notifications) yield* put(rows, notification)
  importedAt.set(rows, ["home"], time)
})

export const projectMarks: Projection<EventOf<"NotificationsMarked">, InNode> = Effect.fnUntraced(
  function* (event, at) {
    for (const id of event.ids) {
      const notification = yield* notifications.get(at.rows, [id])
      if (notification === undefined) continue
      if (event.as === "cleared") remove(at.rows, notification)
      else notifications.set(at.rows, [id], { ...notification, readAt: notification.readAt ?? at.time })
    }
  },
)
