/**
 * Reads a stream's chunks as they came. Its own `read` joins them, and during a large transfer that garbage makes V8
 * collect its whole heap again and again.
 */
import type { Readable } from "node:stream"
import * as Effect from "effect/Effect"

// Each costs more than its bytes, and a peer can send a byte at a time.
const chunksMax = 256

/** Takes up to `countMax` chunks, waiting for the first. It gives none once the stream has closed and all is read. */
export type TakeChunks = (countMax: number) => Effect.Effect<Buffer[]>

/** The stream's source is held back while `aheadMaxBytes` wait to be taken. */
export const readAhead = (stream: Readable, aheadMaxBytes: number): TakeChunks => {
  const chunks: Buffer[] = []
  const waiting = new Set<() => void>()
  let unreadBytes = 0
  const wake = () => [...waiting].forEach((proceed) => waiting.delete(proceed) && proceed())

  stream.on("close", wake).on("data", (chunk: Buffer) => {
    chunks.push(chunk)
    if ((unreadBytes += chunk.length) >= aheadMaxBytes || chunks.length >= chunksMax) stream.pause()
    wake()
  })

  const arrival = Effect.callback<void>((resume) => {
    const proceed = () => resume(Effect.void)
    waiting.add(proceed)
    stream.resume()
    return Effect.sync(() => waiting.delete(proceed))
  })
  const take: TakeChunks = (countMax) =>
    Effect.suspend(() => {
      if (chunks.length === 0 && !stream.destroyed) return Effect.andThen(arrival, take(countMax))
      const taken = chunks.splice(0, countMax)
      for (const { length } of taken) unreadBytes -= length
      return Effect.succeed(taken)
    })
  return take
}
