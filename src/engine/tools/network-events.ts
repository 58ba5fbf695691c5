/** What happens on the network, as Heartwood tells of it. */
import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import type { NetworkEvent } from "../../api/network.ts"
import type { ToolEvent, UploadNews } from "../../api/tools.ts"
import type { StorageFailed } from "../../core/errors.ts"
import { userLeft } from "../../core/gossip/protocol.ts"
import type { NodeId, RepoId } from "../../core/ids.ts"
import { formatHostPort } from "../../core/wire/address.ts"
import type { Announcement, StatementOf } from "../../core/wire/message.ts"
import type { Rows } from "../log/table.ts"
import { announcementIn, announcements, inventoried } from "../network/events.ts"
import type { ToolFeed } from "./feed.ts"

/** Those of `node.events` that follow Heartwood's rules as they are. */
export const toolEventsOf = (event: NetworkEvent): ToolEvent[] => {
  switch (event.type) {
    case "peerConnected":
      return [{ type: event.type, nid: event.node }]
    case "peerDisconnected":
      return [
        { type: event.type, nid: event.node, reason: event.reason === userLeft ? "command" : event.reason },
      ]
    case "peerRefused":
      return [{ type: event.type, nid: event.node, reason: event.reason, message: event.message }]
    case "fetchRefused": {
      const { node: nid, repo: rid, ...rest } = event
      return [{ ...rest, nid, rid }]
    }
    case "refsSynced":
      return [{ type: event.type, remote: event.node, rid: event.repo, at: event.at }]
    default:
      return []
  }
}

/** An announcement, and what it changes in the routing table. `rows` do not hold it yet. */
export const heardEvents = Effect.fnUntraced(function* (
  rows: Rows,
  { author: nid, statement }: Announcement,
): Effect.fn.Return<ToolEvent[], StorageFailed> {
  const { timestamp } = statement
  if (statement.type === "node") {
    const [features, addresses] = [Number(statement.features & 0xffff_ffffn), statement.addresses]
    const { alias } = statement
    return [
      { type: "nodeAnnounced", nid, alias, timestamp, features, addresses: addresses.map(formatHostPort) },
    ]
  }
  const inventory = yield* announcements.get(rows, ["inventory", "-", nid])
  const isRouted = Effect.fnUntraced(function* (repo: RepoId) {
    if (yield* inventoried.get(rows, [repo, nid])) return true
    const refs = yield* announcements.get(rows, ["refs", repo, nid])
    return refs !== undefined && refs.timestamp > (inventory?.timestamp ?? 0)
  })
  const named = new Set(statement.type === "refs" ? [statement.repo] : statement.repos)
  const added = yield* Effect.filter(named, (repo) => Effect.map(isRouted(repo), (known) => !known))
  const discovered = added.map((rid) => ({ type: "seedDiscovered", rid, nid }) as const)
  if (statement.type === "refs") {
    const refs = statement.refs.map(([remote, at]) => ({ remote, at }))
    return [{ type: "refsAnnounced", nid, rid: statement.repo, refs, timestamp }, ...discovered]
  }
  const before = inventory ? (announcementIn(inventory).statement as StatementOf<"inventory">).repos : []
  return [
    { type: "inventoryAnnounced", nid, inventory: statement.repos, timestamp },
    ...discovered,
    ...before.flatMap((rid) => (named.has(rid) ? [] : [{ type: "seedDropped", rid, nid } as const])),
  ]
})

const progressStepBytes = 1024 * 1024
const objectCountAt = 8

/** The same pack, telling of its way to a peer. */
export const withUploadEvents = (
  feed: ToolFeed,
  rid: RepoId,
  remote: NodeId,
  pack: Stream.Stream<Uint8Array, StorageFailed>,
): Stream.Stream<Uint8Array, StorageFailed> => {
  if (!feed.isRead()) return pack
  const tell = (...news: UploadNews[]) => feed.publish(news.map((one) => ({ type: "uploadPack", ...one })))
  let [transmitted, toldBytes] = [0, 0]
  const progress = () => ({ PackProgress: { rid, remote, transmitted: (toldBytes = transmitted) } })
  const count = (chunk: Uint8Array) => {
    const hasHeader = transmitted === 0 && chunk.length >= objectCountAt + 4
    transmitted += chunk.length
    if (!hasHeader) return transmitted - toldBytes < progressStepBytes ? Effect.void : tell(progress())
    const total = new DataView(chunk.buffer, chunk.byteOffset).getUint32(objectCountAt)
    return tell({ Write: { rid, remote, progress: { enumerating: { total } } } })
  }
  return pack.pipe(
    Stream.tap(count),
    Stream.onExit((exit) =>
      exit._tag === "Success"
        ? tell(progress(), { Done: { rid, remote, status: "the pack was sent" } })
        : tell({ Error: { rid, remote, err: "the pack could not be sent whole" } }),
    ),
  )
}
