/** Everything that the log can hold, and the view that each event goes to. */
import * as Schema from "effect/Schema"
import type { Projection, Projections } from "./journal/projection.ts"
import { NetworkEvent, networkProjections } from "./network/events.ts"
import { RepositoryEvent } from "./views/events.ts"
import { repositoryProjections } from "./views/projections.ts"

export const Event = Schema.Union([RepositoryEvent, NetworkEvent])
export type Event = typeof Event.Type

const projections: Projections<Event> = { ...repositoryProjections, ...networkProjections }

export const project: Projection<Event> = (event, at) =>
  (projections[event._tag] as Projection<Event>)(event, at)

/** An event as it is stored. Every event is plain JSON, so its type and its encoding are the same. */
export const EventRecord = Schema.Struct({ version: Schema.Literal(1), time: Schema.Number, event: Event })

export const encodeRecord = ({ time, event }: { readonly time: number; readonly event: Event }): string =>
  JSON.stringify({ version: 1, time, event } satisfies typeof EventRecord.Type)
