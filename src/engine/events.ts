/** Everything that the log can hold, and the view that each event goes to. */
import * as Schema from "effect/Schema"
import type { InNode, InRepository, Projection, Projections } from "./log/projection.ts"
import { NetworkEvent, networkProjections } from "./network/events.ts"
import type { Consequence } from "./views/consequences.ts"
import { HomeEvent, RepositoryEvent } from "./views/events.ts"
import { homeProjections } from "./views/home-projections.ts"
import { repositoryProjections } from "./views/repository-projections.ts"

/** An event that changes the node's views alone. */
export type NodeEvent = HomeEvent | NetworkEvent

export const Event = Schema.Union([RepositoryEvent, HomeEvent, NetworkEvent])
export type Event = typeof Event.Type

export type NodeInput = NodeEvent | Consequence

const nodeProjections: Projections<NodeInput, InNode> = { ...homeProjections, ...networkProjections }

export const projectInNode: Projection<NodeInput, InNode> = (input, at) =>
  (nodeProjections[input._tag] as Projection<NodeInput, InNode>)(input, at)

export const projectInRepository: Projection<RepositoryEvent, InRepository> = (event, at) =>
  (repositoryProjections[event._tag] as Projection<RepositoryEvent, InRepository>)(event, at)

export const isRepositoryEvent = (event: Event): event is RepositoryEvent =>
  event._tag in repositoryProjections

const passingEvents: ReadonlySet<Event["_tag"]> = new Set([
  "AnnouncementHeard",
  "AnnouncementsExpired",
  "NodeLearned",
  "TimestampsReserved",
  "RefsFlushed",
])

/** Whether a later event may remove it from the log. */
export const isPassing = (event: Event): boolean => passingEvents.has(event._tag)

/** An event as it is stored. Every event is plain JSON, so its type and its encoding are the same. */
export const EventRecord = Schema.Struct({
  version: Schema.Literal(1),
  time: Schema.Number,
  /** A repair says again what the log has said before. Only the repository's own views take it in. */
  repeats: Schema.optionalKey(Schema.Literal(true)),
  event: Event,
})
export type EventRecord = typeof EventRecord.Type

export const encodeRecord = (record: EventRecord): string => JSON.stringify(record)
