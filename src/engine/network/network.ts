/** The network's part of the API. Without a transport nothing is started, and only the views are read. */
import * as Effect from "effect/Effect"
import * as Schema from "effect/Schema"
import type * as Scope from "effect/Scope"
import { checked, NodeIdInput, RepoIdInput } from "../../api/input.ts"
import type { NetworkCalls, NetworkOptions, Peer, Route } from "../../api/network.ts"
import type { SapwoodError } from "../../core/errors.ts"
import type { Session } from "../../core/gossip/state.ts"
import { allSessions, lookUp } from "../../core/gossip/turn.ts"
import type { RepoId } from "../../core/ids.ts"
import { Signer } from "../../ports/signer.ts"
import type { Journal } from "../journal/journal.ts"
import { aliasOf, inventoryRoutes, knownNode, knownNodeIds, seedsOf } from "./directory.ts"
import { type Live, startLive } from "./live.ts"
import { checkedNode, makePolicies } from "./policies.ts"
import { destinationOf, reach } from "./reach.ts"
import type { Replicas } from "./replicas.ts"
import { settingsOf } from "./settings.ts"
import { makeSync, offline, type Sync } from "./sync.ts"
import { makeTelemetry } from "./telemetry.ts"

export interface Network extends Sync {
  readonly api: NetworkCalls<"effect">
}

export interface NetworkNeeds {
  readonly journal: Journal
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
  { rows }: Journal,
  { loop }: Live,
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
  journal,
  replicas,
  alias,
  options,
}: NetworkNeeds): Effect.fn.Return<Network, SapwoodError, Signer | Scope.Scope> {
  const { rows } = journal
  const { id: self } = yield* Signer
  const settings = yield* settingsOf(self, alias, options)
  const telemetry = yield* makeTelemetry
  const live = options.transports?.length
    ? yield* startLive(journal, { replicas, settings, telemetry }, options.transports)
    : undefined
  const online = Effect.suspend(() => (live ? Effect.succeed(live) : Effect.fail(offline())))
  const policies = makePolicies(
    journal,
    settings.defaultPolicy,
    (input) => live?.loop.handle(input) ?? Effect.void,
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
    addresses: live?.switchboard.addresses ?? [],
    policies,

    connect: Effect.fnUntraced(function* (given, wanted = {}) {
      const [network, { persistent, timeoutMs }] = [yield* online, yield* checkedConnect(wanted)]
      const destination = yield* destinationOf(journal, network, given)
      const session = yield* reach(journal, network, destination, timeoutMs)
      yield* network.loop.handle({ type: "chosen", node: session.peer })
      // The address that worked has just been put first in the book.
      const [address] =
        destination.addresses.length > 1
          ? (yield* knownNode(rows, session.peer)).addresses
          : destination.addresses.map((found) => found.address)
      const target = address === undefined ? undefined : network.switchboard.parse(address)
      if (persistent && target !== undefined) yield* network.loop.handle({ type: "persist", ...target })
      return yield* peerOf(journal, network, session)
    }),
    disconnect: (id) =>
      Effect.flatMap(checkedNode(id), (node) => live?.loop.handle({ type: "leave", node }) ?? Effect.void),
    peers: () =>
      Effect.suspend(() =>
        live
          ? Effect.forEach(
              allSessions(live.loop.state()).sort((a, b) => a.id - b.id),
              (session) => peerOf(journal, live, session),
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
  return { api, ...makeSync(journal, replicas, policies, self, live) }
})
