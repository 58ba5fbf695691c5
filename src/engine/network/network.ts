/** The network's part of the API. Without a transport nothing is started, and only the views are read. */
import * as Effect from "effect/Effect"
import * as Schema from "effect/Schema"
import type * as Scope from "effect/Scope"
import { checked, checkedRepoId, NodeIdInput, RepoIdInput } from "../../api/input.ts"
import type { NetworkCalls, NetworkOptions, Peer, Route } from "../../api/network.ts"
import type { SapwoodError } from "../../core/errors.ts"
import type { Session } from "../../core/gossip/state.ts"
import { obstacleTo } from "../../core/gossip/obstacle.ts"
import { allSessions, lookUp } from "../../core/gossip/turn.ts"
import type { RepoId } from "../../core/ids.ts"
import { Signer } from "../../ports/signer.ts"
import type { Log } from "../log/log.ts"
import type { ToolFeed } from "../tools/feed.ts"
import { aliasOf, inventoryRoutes, knownNode, knownNodeIds, seedsOf } from "./directory.ts"
import { type RunningNetwork, startNetwork } from "./running-network.ts"
import { checkedNode, makePolicies } from "./policies.ts"
import { destinationOf, reach } from "./reach.ts"
import type { Replicas } from "./replicas.ts"
import { settingsOf } from "../../api/network-settings.ts"
import { makeSync, offline, type Sync } from "./sync.ts"
import { makeTelemetry } from "./telemetry.ts"

export interface Network extends Sync {
  readonly api: NetworkCalls<"effect">
  readonly running: RunningNetwork | undefined
  readonly feed: ToolFeed
}

export interface NetworkNeeds {
  readonly log: Log
  readonly replicas: Replicas
  readonly alias: string
  readonly options: NetworkOptions
}

const checkedFilter = checked(
  Schema.Struct({ repo: Schema.optional(RepoIdInput), node: Schema.optional(NodeIdInput) }),
  "filter",
)
const checkedConnect = checked(
  Schema.Struct({ persistent: Schema.optional(Schema.Boolean), timeoutMs: Schema.optional(Schema.Natural) }),
  "options",
)

const peerOf = Effect.fnUntraced(function* (
  { rows }: Log,
  { loop }: RunningNetwork,
  session: Session,
): Effect.fn.Return<Peer, SapwoodError> {
  const { peer: id, address, direction, transport, isSecure: secure } = session
  const persistent = lookUp(loop.state().targets, id)?.isPersistent ?? false
  return {
    id,
    alias: yield* aliasOf(rows, id),
    address,
    direction,
    transport,
    secure,
    persistent,
    since: session.connectedAt,
  }
})

export const makeNetwork = Effect.fnUntraced(function* ({
  log,
  replicas,
  alias,
  options,
}: NetworkNeeds): Effect.fn.Return<Network, SapwoodError, Signer | Scope.Scope> {
  const { rows } = log
  const { id: self } = yield* Signer
  const settings = yield* settingsOf(self, alias, options)
  const telemetry = yield* makeTelemetry
  const running = options.transports?.length
    ? yield* startNetwork(log, { replicas, settings, telemetry }, options.transports)
    : undefined
  const online = Effect.suspend(() => (running ? Effect.succeed(running) : Effect.fail(offline())))
  const policies = makePolicies(
    log,
    settings.defaultPolicy,
    (input) => running?.loop.handle(input) ?? Effect.void,
  )

  const ownRoutes = Effect.fnUntraced(function* (only: RepoId | undefined) {
    const stored = only === undefined ? yield* replicas.list : [yield* replicas.status(only)]
    const listed = stored.flatMap((status) => (status?.audience === null ? [status.repo] : []))
    const seeded = yield* Effect.filter(listed, (repo) =>
      Effect.map(policies.of(repo), (policy) => policy !== "block"),
    )
    return seeded.map((repo): Route => ({ repo, node: self }))
  })

  const api: NetworkCalls<"effect"> = {
    addresses: running?.switchboard.addresses ?? [],
    policies,

    connect: Effect.fnUntraced(function* (given, wanted = {}) {
      const [network, { persistent, timeoutMs }] = [yield* online, yield* checkedConnect(wanted)]
      const destination = yield* destinationOf(log, network, given)
      const session = yield* reach(log, network, destination, timeoutMs)
      yield* network.loop.handle({ type: "chosen", node: session.peer })
      // The address that worked has just been put first in the book.
      const [address] =
        destination.addresses.length > 1
          ? (yield* knownNode(rows, session.peer)).addresses
          : destination.addresses.map((found) => found.address)
      const target = address === undefined ? undefined : network.switchboard.parse(address)
      if (persistent && target !== undefined) yield* network.loop.handle({ type: "persist", ...target })
      return yield* peerOf(log, network, session)
    }),
    syncObstacle: (repo) => Effect.map(checkedRepoId(repo), (id) => obstacleTo(running?.loop.state(), id)),
    disconnect: (id) =>
      Effect.flatMap(checkedNode(id), (node) => running?.loop.handle({ type: "leave", node }) ?? Effect.void),
    peers: () =>
      Effect.suspend(() =>
        running
          ? Effect.forEach(
              allSessions(running.loop.state()).sort((a, b) => a.id - b.id),
              (session) => peerOf(log, running, session),
            )
          : Effect.succeed([]),
      ),

    nodes: () =>
      Effect.flatMap(
        knownNodeIds(rows),
        Effect.forEach((id) => knownNode(rows, id)),
      ),
    aliasOf: (id) =>
      Effect.flatMap(checkedNode(id), (node) =>
        node === self ? Effect.succeed(alias) : aliasOf(rows, node),
      ),
    routes: Effect.fnUntraced(function* (filter = {}) {
      const { repo, node } = yield* checkedFilter(filter)
      const others =
        repo === undefined
          ? yield* inventoryRoutes(rows, node)
          : (yield* seedsOf(rows, repo)).map((seed) => ({ repo, node: seed }))
      const own = (node ?? self) === self ? yield* ownRoutes(repo) : []
      return [...own, ...others.filter((route) => (node ?? route.node) === route.node)]
    }),
    announceInventory: () =>
      Effect.flatMap(online, ({ loop }) => loop.handle({ type: "announce", repo: undefined })),
    events: () => telemetry.events,
    counters: () => telemetry.counters,
  }
  return { api, running, feed: telemetry.toolFeed, ...makeSync(log, replicas, policies, self, running) }
})
