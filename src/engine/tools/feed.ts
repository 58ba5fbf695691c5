/** The events for Heartwood's tools. Unlike those of `node.events`, each starts work, so no reader gets one twice. */
import * as Effect from "effect/Effect"
import * as PubSub from "effect/PubSub"
import * as Stream from "effect/Stream"
import type { EventReader, ToolEvent } from "../../api/tools.ts"
import { BoundedCache } from "../../core/bounded-cache.ts"
import { limits } from "../../core/limits.ts"

export interface ToolFeed {
  /** Events that cost something to make are made only while this holds. */
  readonly isRead: () => boolean
  readonly publish: (events: readonly ToolEvent[], only?: EventReader) => Effect.Effect<void>
  readonly events: (reader: EventReader) => Stream.Stream<ToolEvent>
}

const typesLeftOut: Record<EventReader, readonly ToolEvent["type"][]> = {
  socket: ["peerRefused", "fetchRefused"],
  command: ["seedDiscovered", "seedDropped", "uploadPack"],
}

/** What an event says, if it is one that a request to announce sends again. */
const claimOf = (event: ToolEvent): string | undefined => {
  if (event.type === "localRefsAnnounced") return event.refs.at
  return event.type === "refsSynced" ? `${event.remote} ${event.at}` : undefined
}

const makeFilter = (reader: EventReader): ((event: ToolEvent) => boolean) => {
  const told = new BoundedCache<string, true>(limits.subscriberMemoryMax, () => 1)
  return (event) => {
    const claim = claimOf(event)
    if (claim === undefined) return !typesLeftOut[reader].includes(event.type)
    return !told.get(claim) && told.set(claim, true)
  }
}

export const makeToolFeed: Effect.Effect<ToolFeed> = Effect.gen(function* () {
  type Batch = readonly [events: readonly ToolEvent[], only: EventReader | undefined]
  // Only a reader that holds back its stream can fall behind here, and the socket never does.
  const hub = yield* PubSub.sliding<Batch>(limits.subscriberBacklogMax)
  let readerCount = 0
  const subscribe = Effect.acquireRelease(
    Effect.tap(PubSub.subscribe(hub), () => Effect.sync(() => readerCount++)),
    () => Effect.sync(() => readerCount--),
  )
  return {
    isRead: () => readerCount > 0,
    publish: (events, only) =>
      readerCount > 0 && events.length > 0 ? Effect.asVoid(PubSub.publish(hub, [events, only])) : Effect.void,
    events: (reader) =>
      Stream.unwrap(
        Effect.map(subscribe, (subscription) => {
          const isNews = makeFilter(reader)
          return Stream.flatMap(Stream.fromSubscription(subscription), ([events, only = reader]) =>
            Stream.fromArray(only === reader ? events.filter(isNews) : []),
          )
        }),
      ),
  }
})
