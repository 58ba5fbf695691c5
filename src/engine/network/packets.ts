/** Git's packets over a stream, with a limit on how long it may stand still. */
import * as Clock from "effect/Clock"
import * as Duration from "effect/Duration"
import * as Effect from "effect/Effect"
import * as Result from "effect/Result"
import { FetchFailed } from "../../core/errors.ts"
import { limits } from "../../core/limits.ts"
import { ByteQueue, joined } from "../../core/wire/byte-queue.ts"
import { lineOf, type Packet, takePacket } from "../../core/wire/pkt-line.ts"
import type { GitStream } from "./channel.ts"

interface Bounds {
  readonly linesMax: number
  readonly sizeMaxBytes: number
}

export interface Packets {
  readonly next: Effect.Effect<Packet, FetchFailed>
  /** Waits until the peer says more or ends the stream. */
  readonly hasMore: Effect.Effect<boolean>
  /** Hands over each line up to the next flush. */
  readonly eachLine: (bounds: Bounds, take: (line: string) => void) => Effect.Effect<void, FetchFailed>
  readonly write: GitStream["write"]
}

const linesPerTurn = 512

export const brokeProtocol = (cause: string): FetchFailed =>
  new FetchFailed({ reason: "protocol", message: `The peer broke Git's protocol: ${cause}.` })

const eachLine = Effect.fnUntraced(function* (
  next: () => Packets["next"],
  { linesMax, sizeMaxBytes }: Bounds,
  take: (line: string) => void,
): Effect.fn.Return<void, FetchFailed> {
  let [lines, sizeBytes] = [0, 0]
  for (let packet = yield* next(); packet !== "flush"; packet = yield* next()) {
    const data = packet === "delimiter" ? undefined : joined(packet)
    if (++lines > linesMax || (sizeBytes += data?.length ?? 0) > sizeMaxBytes) {
      return yield* new FetchFailed({
        reason: "too-large",
        message: `The peer sent more than ${linesMax} lines, or more than ${sizeMaxBytes} bytes of them.`,
      })
    }
    if (data !== undefined) take(lineOf(data))
    if (lines % linesPerTurn === 0) yield* Effect.yieldNow
  }
})

const packetsOn = ({ read, write }: Pick<GitStream, "read" | "write">): Packets => {
  const received = new ByteQueue()
  let hasSpoken = false

  const ended = (why: "closed" | "disconnected") => {
    if (why === "disconnected")
      return new FetchFailed({ reason: "disconnected", message: "The connection was lost." })
    // This says nothing against what was asked for: a seed may be impatient, or shutting down.
    if (hasSpoken)
      return new FetchFailed({ reason: "disconnected", message: "The peer closed the stream too soon." })
    // Every refusal looks alike, so that none gives a private repository away.
    return new FetchFailed({ reason: "not-offered", message: "The peer does not offer the repository." })
  }

  const nextNow = (): Packets["next"] => {
    const packet = takePacket(received)
    if (Result.isFailure(packet)) return Effect.fail(brokeProtocol(packet.failure))
    return packet.success === undefined ? afterMore : Effect.succeed(packet.success)
  }
  const readMore = Effect.map(read, (chunk) => {
    if (typeof chunk === "string") return chunk
    hasSpoken = true
    received.push(chunk)
    return undefined
  })
  const afterMore: Packets["next"] = Effect.flatMap(readMore, (end) => (end ? ended(end) : nextNow()))

  return {
    next: Effect.suspend(nextNow),
    hasMore: Effect.suspend(() =>
      received.sizeBytes > 0 ? Effect.succeed(true) : Effect.map(readMore, (end) => end === undefined),
    ),
    write,
    eachLine: (bounds, take) => eachLine(nextNow, bounds, take),
  }
}

/** On a slow link a wait is long although bytes move: a frame is half there, or ours are still in the socket. */
const timeoutsEarnedBy = (trafficBytes: number): number =>
  Math.min(
    Math.floor(Math.max(0, trafficBytes) / limits.transferProgressMinBytes),
    limits.transferExtensionsMax,
  )

/**
 * Fails as `stalled` once one read or write has waited for `timeoutMs`, and for what the traffic since the last read
 * has earned. The time between them is the user's own, and does not count. One timer watches them all, because a
 * timer for each would cost more than most of them do.
 */
export const withPackets = <A, E, R>(
  stream: Omit<GitStream, "close">,
  timeoutMs: number,
  use: (packets: Packets) => Effect.Effect<A, E, R>,
): Effect.Effect<A, E | FetchFailed, R> =>
  Clock.clockWith((clock) => {
    const nowMs = () => Number(clock.monotonicTimeNanosUnsafe() / 1_000_000n)
    let waitingSinceMs: number | undefined
    let trafficWhenRead = stream.trafficBytes()
    const stopWaiting = () => ((waitingSinceMs = undefined), Effect.void)
    const watched = <B>(step: Effect.Effect<B>) =>
      Effect.suspend(() => ((waitingSinceMs = nowMs()), Effect.onExit(step, stopWaiting)))
    const watch: Effect.Effect<never, FetchFailed> = Effect.suspend(() => {
      const waitedMs = waitingSinceMs === undefined ? 0 : nowMs() - waitingSinceMs
      const allowedMs = timeoutMs * (1 + timeoutsEarnedBy(stream.trafficBytes() - trafficWhenRead))
      // The next wait may have earned less than this one.
      const leftMs = Math.min(allowedMs - waitedMs, timeoutMs)
      return leftMs > 0
        ? Effect.andThen(clock.sleep(Duration.millis(leftMs)), watch)
        : new FetchFailed({ reason: "stalled", message: `The transfer stood still for ${allowedMs} ms.` })
    })
    const packets = packetsOn({
      read: Effect.map(watched(stream.read), (chunk) => ((trafficWhenRead = stream.trafficBytes()), chunk)),
      write: (...parts) => watched(stream.write(...parts)),
    })
    return Effect.raceFirst(use(packets), watch)
  })
