/** Git's packets over a stream, with a limit on how long it may stand still. */
import * as Effect from "effect/Effect"
import * as Result from "effect/Result"
import { FetchFailed } from "../../core/errors.ts"
import { ByteQueue } from "../../core/wire/byte-queue.ts"
import { lineOf, type Packet, takePacket } from "../../core/wire/pkt-line.ts"
import type { GitStream } from "./channel.ts"

export interface Packets {
  readonly next: Effect.Effect<Packet, FetchFailed>
  /** Hands over each line up to the next flush. */
  readonly eachLine: (
    bounds: { readonly linesMax: number; readonly sizeMaxBytes: number },
    take: (line: string) => void,
  ) => Effect.Effect<void, FetchFailed>
  readonly write: (bytes: Uint8Array) => Effect.Effect<void, FetchFailed>
}

export const brokeProtocol = (cause: string): FetchFailed =>
  new FetchFailed({ reason: "protocol", message: `The peer broke Git's protocol: ${cause}.` })

export const packetsOn = (
  stream: GitStream,
  timeoutMs: number,
  onBytes: (count: number) => void = () => {},
): Packets => {
  const received = new ByteQueue()
  let hasSpoken = false

  const inTime = <A>(step: Effect.Effect<A>) =>
    Effect.timeoutOrElse(step, {
      duration: timeoutMs,
      orElse: () =>
        new FetchFailed({ reason: "stalled", message: `The transfer stood still for ${timeoutMs} ms.` }),
    })

  const ended = (why: "closed" | "disconnected") => {
    if (why === "disconnected")
      return new FetchFailed({ reason: "disconnected", message: "The connection was lost." })
    if (hasSpoken) return brokeProtocol("it closed the stream too soon")
    // Every refusal looks alike, so that none gives a private repository away.
    return new FetchFailed({ reason: "not-offered", message: "The peer does not offer the repository." })
  }

  const next: Packets["next"] = Effect.suspend(() => {
    const packet = takePacket(received)
    if (Result.isFailure(packet)) return Effect.fail(brokeProtocol(packet.failure))
    if (packet.success !== undefined) return Effect.succeed(packet.success)
    return Effect.flatMap(inTime(stream.read), (chunk) => {
      if (typeof chunk === "string") return Effect.fail(ended(chunk))
      hasSpoken = true
      onBytes(chunk.length)
      received.push(chunk)
      return next
    })
  })

  return {
    next,
    write: (bytes) => inTime(stream.write(bytes)),
    eachLine: Effect.fnUntraced(function* ({ linesMax, sizeMaxBytes }, take) {
      let [lines, sizeBytes] = [0, 0]
      for (let packet = yield* next; packet !== "flush"; packet = yield* next) {
        if (++lines > linesMax || (sizeBytes += packet.length) > sizeMaxBytes) {
          return yield* new FetchFailed({
            reason: "too-large",
            message: `The peer sent more than ${linesMax} lines, or more than ${sizeMaxBytes} bytes of them.`,
          })
        }
        if (packet !== "delimiter") take(lineOf(packet))
      }
    }),
  }
}
