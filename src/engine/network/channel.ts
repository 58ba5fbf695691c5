/** One connection, with Radicle's frames on it: gossip, and any number of Git streams. */
import * as Effect from "effect/Effect"
import * as Queue from "effect/Queue"
import * as Result from "effect/Result"
import type * as Scope from "effect/Scope"
import { concatBytes } from "../../core/bytes.ts"
import type { Refusal } from "../../core/gossip/protocol.ts"
import type { Link } from "../../core/gossip/state.ts"
import { limits } from "../../core/limits.ts"
import { ByteQueue } from "../../core/wire/byte-queue.ts"
import { encodeFrame, type Frame, gitStreamId, isRemoteGitStream, takeFrame } from "../../core/wire/frame.ts"
import { decodeMessage, type Message } from "../../core/wire/message.ts"
import type { Connection } from "../../ports/transport.ts"
import type { Telemetry } from "./telemetry.ts"

export interface GitStream {
  /** The next bytes, or why there are no more. */
  readonly read: Effect.Effect<Uint8Array | "closed" | "disconnected">
  /** Parts are copied once, into the frames that carry them. */
  readonly write: (...parts: Uint8Array[]) => Effect.Effect<void>
  /** How busy its connection has been: the Git data of all streams in both directions, and the frame that is arriving. */
  readonly trafficBytes: () => number
  /** Tells the other side that we have said all, and are done with the stream. */
  readonly close: Effect.Effect<void>
}

export interface Listener {
  readonly onMessage: (message: Message) => Effect.Effect<void>
  /** For Git data, and for each part of a large frame. */
  readonly onData: Effect.Effect<void>
  readonly onStream: (stream: GitStream) => void
}

export interface Violation {
  readonly refusal: Refusal
  readonly message: string
}

export interface Channel {
  readonly link: Link
  /** Never waits. False if the peer has let too much pile up. */
  readonly send: (message: Uint8Array) => boolean
  readonly openStream: Effect.Effect<GitStream, never, Scope.Scope>
  /** Carries frames until the connection is over, or the peer breaks the protocol. */
  readonly run: (listener: Listener) => Effect.Effect<Violation | undefined>
  readonly close: Effect.Effect<void>
}

/** Heartwood's own frames are no larger. */
const gitFrameSizeBytes = 64 * 1024

function* slicesOf(parts: readonly Uint8Array[]): Generator<Uint8Array> {
  for (const part of parts) {
    for (let offset = 0; offset < part.length; offset += gitFrameSizeBytes)
      yield part.subarray(offset, offset + gitFrameSizeBytes)
  }
}

type Inlet = Queue.Queue<Uint8Array, "closed" | "disconnected">

export const makeChannel = Effect.fnUntraced(function* (
  link: Link,
  connection: Connection,
  { count }: Telemetry,
): Effect.fn.Return<Channel> {
  // Gossip and control frames queue here. Git data is written directly, so that its source feels the back-pressure.
  const outgoing = yield* Queue.unbounded<Uint8Array>()
  const inlets = new Map<number, Inlet>()
  const received = new ByteQueue()
  let [queuedBytes, gitBytes, openedCount, isOver] = [0, 0, 0, false]

  const write = (bytes: Uint8Array) => (count("bytesSent", bytes.length), connection.write(bytes))
  const enqueue = (frame: Frame): boolean => {
    if (queuedBytes > limits.sendQueueSizeMaxBytes) return false
    const bytes = encodeFrame(link.direction, frame)
    queuedBytes += bytes.length
    return Queue.offerUnsafe(outgoing, bytes)
  }
  const writeQueued = Effect.gen(function* (): Effect.fn.Return<never> {
    for (;;) {
      for (const bytes of yield* Queue.takeAll(outgoing)) {
        yield* write(bytes)
        queuedBytes -= bytes.length
      }
    }
  })

  const end = (stream: number, why: "closed" | "disconnected") =>
    Effect.suspend(() => {
      const inlet = inlets.get(stream)
      inlets.delete(stream)
      return inlet === undefined ? Effect.void : Effect.asVoid(Queue.fail(inlet, why))
    })

  const writeTo = (stream: number, pending: ByteQueue, opening: Uint8Array[]): Effect.Effect<void> =>
    Effect.whileLoop({
      while: () => pending.sizeBytes > 0 && inlets.has(stream),
      body: () => {
        const frame = encodeFrame(link.direction, {
          kind: "git",
          stream,
          parts: pending.takeParts(gitFrameSizeBytes),
        })
        gitBytes += frame.length
        return write(opening.length === 0 ? frame : concatBytes([...opening.splice(0), frame]))
      },
      step: () => {},
    })

  const makeStream = Effect.fnUntraced(function* (
    stream: number,
    isOurs: boolean,
  ): Effect.fn.Return<GitStream> {
    const chunks = yield* Queue.bounded<Uint8Array, "closed" | "disconnected">(limits.streamFramesBufferedMax)
    inlets.set(stream, chunks)
    if (isOver) yield* end(stream, "disconnected")
    let isClosed = false
    // It goes out with the first bytes, so that the time limit on those covers it.
    const opening = isOurs ? [encodeFrame(link.direction, { kind: "control", command: "open", stream })] : []
    return {
      read: Effect.catchCause(Effect.catch(Queue.take(chunks), Effect.succeed), (cause) =>
        isClosed ? Effect.succeed("closed" as const) : Effect.failCause(cause),
      ),
      write: (...parts) => Effect.suspend(() => writeTo(stream, new ByteQueue(parts), opening)),
      trafficBytes: () => gitBytes + received.sizeBytes,
      close: Effect.suspend(() => {
        // A `close` is never answered, but the server of a stream has to answer an `eof` with one.
        if (!isClosed && (inlets.delete(stream) || !isOurs)) {
          for (const command of isOurs ? (["eof", "close"] as const) : (["close"] as const))
            enqueue({ kind: "control", command, stream })
        }
        isClosed = true
        return Effect.asVoid(Queue.shutdown(chunks))
      }),
    }
  })

  const onGossip = (data: Uint8Array, listener: Listener): Effect.Effect<void, Violation> => {
    const message = decodeMessage(data)
    return Result.isSuccess(message)
      ? listener.onMessage(message.success)
      : Effect.fail({ refusal: "bad-message", message: `a message is malformed: ${message.failure}` })
  }

  const onStreamFrame = Effect.fnUntraced(function* (
    frame: Exclude<Frame, { kind: "gossip" }>,
    listener: Listener,
  ): Effect.fn.Return<void> {
    const { stream } = frame
    const inlet = inlets.get(stream)
    if (frame.kind === "git" && frame.parts.length > 0) {
      for (const { length } of frame.parts) gitBytes += length
      // In slices, so that the queue's length bounds its bytes however large the peer makes its frames.
      if (inlet !== undefined)
        yield* Effect.andThen(Queue.offerAll(inlet, slicesOf(frame.parts)), listener.onData)
    } else if (frame.kind === "git" || frame.command !== "open") yield* end(stream, "closed")
    else if (inlet === undefined && isRemoteGitStream(link.direction, stream))
      listener.onStream(yield* makeStream(stream, false))
  })

  const readFrames = Effect.fnUntraced(function* (
    listener: Listener,
  ): Effect.fn.Return<undefined, Violation> {
    for (let chunk = yield* connection.read; chunk !== undefined; chunk = yield* connection.read) {
      count("bytesReceived", chunk.length)
      received.push(chunk)
      for (let frame = takeFrame(received); ; frame = takeFrame(received)) {
        if (Result.isFailure(frame))
          return yield* Effect.fail({ refusal: "bad-frame", message: frame.failure } as const)
        if (frame.success === undefined) break
        yield* frame.success.kind === "gossip"
          ? onGossip(frame.success.data, listener)
          : onStreamFrame(frame.success, listener)
      }
      if (received.sizeBytes >= limits.transferProgressMinBytes) yield* listener.onData
    }
    return received.sizeBytes === 0
      ? undefined
      : yield* Effect.fail({ refusal: "cut-short", message: "the connection ended inside a frame" } as const)
  })

  const endStreams = Effect.suspend(() => {
    isOver = true
    return Effect.forEach([...inlets.keys()], (stream) => end(stream, "disconnected"), { discard: true })
  })

  return {
    link,
    send: (data) => enqueue({ kind: "gossip", data }),
    openStream: Effect.acquireRelease(
      Effect.suspend(() => makeStream(gitStreamId(link.direction, ++openedCount), true)),
      ({ close }) => close,
    ),
    run: (listener) =>
      Effect.raceFirst(Effect.catch(readFrames(listener), Effect.succeed), writeQueued).pipe(
        Effect.ensuring(endStreams),
      ),
    close: Effect.andThen(connection.close, endStreams),
  }
})
