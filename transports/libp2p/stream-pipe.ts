/** A libp2p stream as a pipe with back-pressure in both directions. */
import type { MessageStreamEvents, Stream } from "@libp2p/interface"
import * as Effect from "effect/Effect"
import { limits } from "../../src/core/limits.ts"
import type { Connection } from "../../src/ports/transport.ts"

/** What may wait on either side of the stream before the other is held back. */
const bufferedMaxBytes = 256 * 1024

const wakingEvents: (keyof MessageStreamEvents)[] = ["message", "drain", "idle", "remoteCloseWrite", "close"]

export const pipeOf = (stream: Stream): Pick<Connection, "read" | "write" | "close"> => {
  const chunks: Uint8Array[] = []
  const waiting = new Set<() => void>()
  let [unreadBytes, isResuming] = [0, false]
  const isOver = () => stream.status !== "open" || stream.remoteWriteStatus !== "writable"

  // A paused stream still receives what its window allowed, and is reset if that does not fit.
  stream.maxReadBufferLength = limits.libp2pReadBufferMaxBytes

  const pauseIfFull = () => {
    if (unreadBytes >= bufferedMaxBytes && stream.readStatus === "readable") stream.pause()
  }
  stream.addEventListener("message", ({ data }) => {
    chunks.push(...(data instanceof Uint8Array ? [data] : data))
    unreadBytes += data.byteLength
    // yamux forgets a pause that is made from inside `resume`.
    if (!isResuming) pauseIfFull()
  })
  for (const name of wakingEvents) stream.addEventListener(name, () => waiting.forEach((wake) => wake()))

  const resume = () => {
    if (stream.readStatus !== "paused" || isOver()) return
    isResuming = true
    stream.resume()
    isResuming = false
    pauseIfFull()
  }

  const until = (isReady: () => boolean): Effect.Effect<void> =>
    Effect.callback((proceed) => {
      const check = () => {
        if (!isReady() && !isOver()) return
        // Going on from inside the stream's own event would re-enter it.
        if (waiting.delete(check)) queueMicrotask(() => proceed(Effect.void))
      }
      if (isReady() || isOver()) return proceed(Effect.void)
      waiting.add(check)
      return Effect.sync(() => waiting.delete(check))
    })

  const close = Effect.sync(() => stream.abort(new Error("The connection was closed.")))
  // The stream throws when what carries it has just ended.
  const orClose = (step: () => unknown) => Effect.catch(Effect.asVoid(Effect.try(step)), () => close)

  const read: Connection["read"] = Effect.suspend(() => {
    const chunk = chunks.shift()
    unreadBytes -= chunk?.length ?? 0
    if (chunk !== undefined || isOver()) return Effect.succeed(chunk)
    return orClose(resume).pipe(Effect.andThen(until(() => chunks.length > 0)), Effect.andThen(read))
  })

  return {
    read,
    write: (bytes) =>
      Effect.andThen(
        orClose(() => isOver() || stream.send(bytes)),
        until(() => stream.writeBufferLength < bufferedMaxBytes),
      ),
    close,
  }
}
