import type { Socket } from "node:net"
import * as Effect from "effect/Effect"
import { readAhead } from "../../src/node/read-ahead.ts"
import type { Connection } from "../../src/ports/transport.ts"

const readAheadMaxBytes = 256 * 1024

/** Heartwood does not notice an orderly close, and refuses the next connection meanwhile. It notices a reset. */
export const reset = (socket: Socket): void => {
  // A socket that is shutting down refuses a reset, and is then never closed.
  if (socket.connecting || socket.writableEnded) socket.destroy()
  else if (!socket.destroyed) socket.resetAndDestroy()
}

/** Waits for one of a socket's events, or its end. */
const event = (socket: Socket, name: "readable" | "drain"): Effect.Effect<void> =>
  Effect.callback((resume) => {
    const stop = () => void socket.off(name, done).off("close", done)
    const done = () => (stop(), resume(Effect.void))
    socket.on(name, done).on("close", done)
    return Effect.sync(stop)
  })

/** Exactly `sizeBytes`, or less if the socket is over. */
export const readSocket = (socket: Socket, sizeBytes: number): Effect.Effect<Buffer | undefined> =>
  Effect.suspend(() => {
    const chunk = socket.destroyed ? null : (socket.read(sizeBytes) as Buffer | null)
    if (chunk !== null || socket.destroyed) return Effect.succeed(chunk ?? undefined)
    return Effect.andThen(event(socket, "readable"), readSocket(socket, sizeBytes))
  })

export const pipeOf = (socket: Socket): Pick<Connection, "read" | "write" | "close"> => {
  const takeChunks = readAhead(socket, readAheadMaxBytes)
  let isClosedHere = false
  return {
    read: Effect.map(takeChunks(1), ([chunk]) => (isClosedHere ? undefined : chunk)),
    write: (bytes) =>
      Effect.suspend(() => (!socket.writable || socket.write(bytes) ? Effect.void : event(socket, "drain"))),
    close: Effect.sync(() => {
      isClosedHere = true
      reset(socket)
    }),
  }
}
