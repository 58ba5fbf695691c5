/** Server-sent events. The feed is read only as fast as the client takes it. */
import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import * as HttpServerResponse from "effect/http/HttpServerResponse"
import { isValidSecret } from "./guard.ts"
import type { Visit } from "./site.ts"

/** Proxies close a connection that stays silent. */
const heartbeatMs = 15_000

export const wantsEvents = ({ headers }: Visit): boolean =>
  headers.accept?.includes("text/event-stream") ?? false

/** `feed` must end when the visit's signal fires. JSON has no line breaks, so nothing in it can start another event. */
export const eventStream = <A>(
  visit: Visit,
  feed: () => AsyncIterable<A>,
  idOf?: (item: A) => number,
): HttpServerResponse.HttpServerResponse => {
  const format = (item: A) => `${idOf ? `id: ${idOf(item)}\n` : ""}data: ${JSON.stringify(item)}\n\n`
  const texts = Stream.suspend(() => {
    const items = feed()[Symbol.asyncIterator]()
    let awaited: Promise<string | undefined> | undefined
    const advance = () =>
      items.next().then(
        ({ done, value }) => (done ? undefined : format(value as A)),
        () => undefined,
      )
    const next = Effect.promise(() => (awaited ??= advance())).pipe(
      Effect.tap(() => Effect.sync(() => (awaited = undefined))),
      Effect.timeoutOrElse({ duration: heartbeatMs, orElse: () => Effect.succeed(":\n\n") }),
    )
    return Stream.ensuring(
      Stream.fromEffectRepeat(next),
      Effect.sync(() => void items.return?.().catch(() => undefined)),
    )
  })
  const isStillAdmitted = () => visit.secret === undefined || isValidSecret(visit, visit.secret)
  const open = Stream.takeWhile(texts, (text): text is string => text !== undefined && isStillAdmitted())
  return HttpServerResponse.stream(Stream.encodeText(open), {
    contentType: "text/event-stream",
    headers: { "x-accel-buffering": "no" },
  })
}
