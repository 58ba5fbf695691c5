/** What the network tells of itself: a feed of events, counters, and a log. */
import * as Effect from "effect/Effect"
import * as Metric from "effect/Metric"
import * as PubSub from "effect/PubSub"
import * as Stream from "effect/Stream"
import type { Counters, NetworkEvent } from "../../api/network.ts"
import type { NodeId } from "../../core/ids.ts"
import { limits } from "../../core/limits.ts"
import { formatHostPort } from "../../core/wire/address.ts"
import type { RefsAt, Statement } from "../../core/wire/message.ts"
import { makeToolFeed, type ToolFeed } from "../tools/feed.ts"
import { toolEventsOf } from "../tools/network-events.ts"

export interface Telemetry {
  readonly publish: (event: NetworkEvent) => Effect.Effect<void>
  readonly events: Stream.Stream<NetworkEvent>
  readonly toolFeed: ToolFeed
  readonly count: (name: keyof Counters, amount?: number) => void
  readonly counters: Effect.Effect<Counters>
}

const zeroes: Counters = {
  connectionsOpened: 0,
  connectionsRefused: 0,
  messagesSent: 0,
  messagesReceived: 0,
  messagesDropped: 0,
  bytesSent: 0,
  bytesReceived: 0,
  fetchesSucceeded: 0,
  fetchesFailed: 0,
  fetchesServed: 0,
}

const metrics = new Map(
  Object.keys(zeroes).map((name) => [name, Metric.counter(`sapwood_${name}`, { incremental: true })]),
)

const logOf = (event: NetworkEvent): Effect.Effect<void> => {
  const annotations: Record<string, string> = {}
  for (const [name, value] of Object.entries(event)) if (typeof value === "string") annotations[name] = value
  const annotated = Effect.annotateLogs(annotations)
  switch (event.type) {
    case "peerConnected":
      return annotated(Effect.logInfo(`Connected to ${event.node}`))
    case "peerDisconnected":
      return annotated(Effect.logInfo(`Disconnected from ${event.node}: ${event.reason}`))
    case "peerRefused":
      return annotated(Effect.logWarning(`Refused ${event.node}: ${event.message}`))
    case "refsFetched":
      return annotated(
        Effect.logInfo(`Fetched ${event.updated.length} refs of ${event.repo} from ${event.node}`),
      )
    case "fetchRefused":
      return annotated(Effect.logWarning(`Fetching ${event.repo} from ${event.node}: ${event.message}`))
    default:
      return Effect.void
  }
}

const logged = new Set(["peerConnected", "peerDisconnected", "peerRefused", "refsFetched", "fetchRefused"])

export const listedRefs = (refs: RefsAt): Extract<NetworkEvent, { type: "refsAnnounced" }>["refs"] =>
  refs.map(([namespace, at]) => ({ namespace, at }))

export const announcedEvent = (node: NodeId, statement: Statement): NetworkEvent => {
  const { timestamp } = statement
  if (statement.type === "inventory")
    return { type: "inventoryAnnounced", node, timestamp, repos: statement.repos }
  if (statement.type === "refs")
    return { type: "refsAnnounced", node, timestamp, repo: statement.repo, refs: listedRefs(statement.refs) }
  return {
    type: "nodeAnnounced",
    node,
    timestamp,
    alias: statement.alias,
    addresses: statement.addresses.map(formatHostPort),
  }
}

export const makeTelemetry: Effect.Effect<Telemetry> = Effect.gen(function* () {
  const hub = yield* PubSub.sliding<NetworkEvent>(limits.networkEventsBufferedMax)
  const toolFeed = yield* makeToolFeed
  const services = yield* Effect.context()
  const counters = { ...zeroes }
  return {
    publish: (event) =>
      PubSub.publish(hub, event).pipe(
        Effect.andThen(toolFeed.isRead() ? toolFeed.publish(toolEventsOf(event)) : Effect.void),
        Effect.andThen(logged.has(event.type) ? logOf(event) : Effect.void),
      ),
    toolFeed,
    events: Stream.fromPubSub(hub),
    count: (name, amount = 1) => {
      counters[name] += amount
      metrics.get(name)?.updateUnsafe(amount, services)
    },
    counters: Effect.sync(() => ({ ...counters })),
  }
})
