/** The address book and the routing table, read from the views, and their pruning. */
import * as Effect from "effect/Effect"
import type { KnownNode, Route } from "../../api/network.ts"
import type { StorageFailed } from "../../core/errors.ts"
import type { NodeId, RepoId } from "../../core/ids.ts"
import { limits } from "../../core/limits.ts"
import { formatHostPort, isLocalHost } from "../../core/wire/address.ts"
import type { StatementOf } from "../../core/wire/message.ts"
import type { Log } from "../log/log.ts"
import type { Rows } from "../log/table.ts"
import * as views from "./events.ts"
import type { Settings } from "../../api/network-settings.ts"

type Read<A> = Effect.fn.Return<A, StorageFailed>

export const knownNode = Effect.fnUntraced(function* (rows: Rows, id: NodeId): Read<KnownNode> {
  const [heard, learned] = [
    yield* views.announcements.get(rows, ["node", "-", id]),
    yield* views.learnedNodes.get(rows, [id]),
  ]
  const statement = heard && (views.announcementIn(heard).statement as StatementOf<"node">)
  // A stranger must not be able to point us at our own machine or network.
  const isUsable = (host: string) =>
    heard?.isFromLocalPeer === true || !(isLocalHost(host) || /(^|\.)localhost\.?$/i.test(host))
  const announced = statement?.version === 1 ? statement.addresses.filter(({ host }) => isUsable(host)) : []
  return {
    id,
    alias: statement?.alias ?? learned?.alias ?? null,
    agent: statement?.agent ?? null,
    addresses: [
      ...new Set([
        ...(learned?.addresses ?? []),
        ...announced.map((place) => `${id}@${formatHostPort(place)}`),
      ]),
    ],
    announcedAt: statement?.timestamp ?? null,
  }
})

export const knownNodeIds = Effect.fnUntraced(function* (rows: Rows): Read<NodeId[]> {
  const found = [
    ...(yield* views.announcements.entries(rows, ["node", "-"])),
    ...(yield* views.learnedNodes.entries(rows, [])),
  ]
  return [...new Set(found.map(([id]) => id as NodeId))].sort()
})

export const aliasOf = Effect.fnUntraced(function* (rows: Rows, id: NodeId): Read<string | null> {
  return (yield* views.nodePolicies.get(rows, [id]))?.alias ?? (yield* knownNode(rows, id)).alias
})

/** Notes an address at which a node was reached. */
export const rememberAddress = (
  log: Log,
  node: NodeId,
  address: string,
): Effect.Effect<void, StorageFailed> =>
  log.transact(
    Effect.fnUntraced(function* (transaction) {
      const { alias = null, addresses = [] } = (yield* views.learnedNodes.get(transaction.rows, [node])) ?? {}
      if (addresses[0] === address) return
      const latest = [...new Set([address, ...addresses])].slice(0, limits.announcedAddressesMax)
      yield* transaction.emit({ _tag: "NodeLearned", node, alias, addresses: latest })
    }),
    { sync: false },
  )

/** Those whose inventory lists the repository, or who have announced refs of it since their last inventory. */
export const seedsOf = Effect.fnUntraced(function* (rows: Rows, repo: RepoId): Read<NodeId[]> {
  const seeds = new Set((yield* views.inventoried.entries(rows, [repo])).map(([node]) => node as NodeId))
  for (const { subject, timestamp } of yield* views.announcements.values(rows, ["refs", repo])) {
    const inventory = seeds.has(subject[2])
      ? undefined
      : yield* views.announcements.get(rows, ["inventory", "-", subject[2]])
    if (timestamp > (inventory?.timestamp ?? 0)) seeds.add(subject[2])
  }
  return [...seeds].sort()
})

/** The routes in the inventory of one node, or of all. */
export const inventoryRoutes = Effect.fnUntraced(function* (
  rows: Rows,
  node: NodeId | undefined,
): Read<Route[]> {
  return (yield* views.announcements.values(rows, ["inventory", "-"], { startingWith: node })).flatMap(
    (row) => {
      const { author, statement } = views.announcementIn(row)
      return (statement as StatementOf<"inventory">).repos.map((repo) => ({ repo, node: author }))
    },
  )
})

const rowsPerScan = 500

/** Drops what is too old. A node's own announcement is made once for each of its runs, so it stays while the node is heard of. */
export const prune = Effect.fnUntraced(function* (
  log: Log,
  { gossipAgeMaxMs, routeAgeMaxMs, routesMax }: Settings,
  now: number,
  isConnected: (node: NodeId) => boolean,
): Read<void> {
  const isCrowded = ((yield* views.tallies.get(log.rows, ["routes"])) ?? 0) > routesMax
  const isExpired = Effect.fnUntraced(function* (rows: Rows, subject: views.Subject) {
    const [type, , author] = subject
    const row = isConnected(author) ? undefined : yield* views.announcements.get(rows, subject)
    const inventory =
      type === "node" ? yield* views.announcements.get(rows, ["inventory", "-", author]) : undefined
    const ageMaxMs =
      type === "inventory" && isCrowded ? Math.min(routeAgeMaxMs, gossipAgeMaxMs) : gossipAgeMaxMs
    return (
      row !== undefined &&
      now - (type === "node" ? Math.max(row.heardAt, inventory?.timestamp ?? 0) : row.timestamp) > ageMaxMs
    )
  })
  const cutoff = now - Math.min(gossipAgeMaxMs, routeAgeMaxMs)
  for (let after: readonly (string | number)[] | undefined; ;) {
    const page = (yield* views.announcementsByTime.values(log.rows, [], {
      after,
      limit: rowsPerScan,
    })).filter(([time]) => time < cutoff)
    if (page.length === 0) return
    after = page.at(-1)
    yield* log.transact(
      Effect.fnUntraced(function* (transaction) {
        const subjects = yield* Effect.filter(
          page.map(([, ...subject]) => subject),
          (subject) => isExpired(transaction.rows, subject),
        )
        if (subjects.length > 0) yield* transaction.emit({ _tag: "AnnouncementsExpired", subjects })
      }),
      { sync: false },
    )
  }
})
