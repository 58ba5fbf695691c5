/** One connection to Heartwood's control socket: a line of JSON, and its reply or a subscription. */
import type { Socket } from "node:net"
import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import { InvalidInput } from "../../core/errors.ts"
import { limits } from "../../core/limits.ts"
import { answer, type Served } from "./answer.ts"
import { type Command, parseCommand } from "./commands.ts"
import { Subscriber } from "./subscriber.ts"

const subscriberCheckIntervalMs = 1000
const lingerMs = 1000
const errorLengthMax = 1000

/**
 * Their client may have written `policies.db` just before, and may read it right after. The others must not wait for
 * it: `rad-job` fails if its write has reached a seed by the time that `seedsFor` answers.
 */
const aroundPolicies = new Set<Command["command"]>([
  "status",
  "connect",
  "fetch",
  "seed",
  "unseed",
  "follow",
  "unfollow",
  "block",
])

const refused = (message: string) => Effect.fail(new InvalidInput({ message }))

/** The end of input ends it too. What follows it is read and dropped. */
const firstLine = (socket: Socket): Effect.Effect<string, InvalidInput> =>
  Effect.callback<string, InvalidInput>((resume) => {
    const chunks: Buffer[] = []
    let sizeBytes = 0
    const end = () => {
      socket.off("data", take).off("end", end)
      resume(
        sizeBytes > limits.commandLineSizeMaxBytes
          ? refused(`A command may take at most ${limits.commandLineSizeMaxBytes} bytes.`)
          : Effect.succeed(Buffer.concat(chunks.splice(0)).toString()),
      )
    }
    const take = (chunk: Buffer) => {
      const lineEnd = chunk.indexOf("\n")
      chunks.push(lineEnd < 0 ? chunk : chunk.subarray(0, lineEnd))
      sizeBytes += lineEnd < 0 ? chunk.length : lineEnd
      if (lineEnd >= 0 || sizeBytes > limits.commandLineSizeMaxBytes) end()
    }
    socket.on("data", take).on("end", end)
    return Effect.sync(() => void socket.off("data", take).off("end", end))
  }).pipe(
    Effect.timeoutOrElse({
      duration: limits.commandLineWaitMaxMs,
      orElse: () => refused("No whole line came in time. End the command with a line feed."),
    }),
  )

const failure = (kind: string, message: string) => ({ error: `${kind}: ${message.slice(0, errorLengthMax)}` })

const reply = (socket: Socket, value: unknown): Effect.Effect<void> =>
  Effect.callback<void>((resume) => {
    socket.end(`${JSON.stringify(value)}\n`, () => resume(Effect.void))
  }).pipe(Effect.timeoutOption(limits.commandLineWaitMaxMs), Effect.asVoid)

const subscribe = ({ tools, subscribers }: Served, socket: Socket): Effect.Effect<void> => {
  const subscriber = new Subscriber(socket)
  subscribers.add(subscriber)
  const check = Effect.sync(() => subscriber.check())
  return Stream.runForEach(tools.events("socket"), (event) => Effect.sync(() => subscriber.send(event))).pipe(
    Effect.raceFirst(Effect.forever(Effect.delay(check, subscriberCheckIntervalMs))),
    Effect.ignore,
    Effect.ensuring(Effect.sync(() => subscribers.delete(subscriber))),
  )
}

const converse = Effect.fnUntraced(function* (served: Served, socket: Socket, closed: Effect.Effect<void>) {
  const reading = Effect.flatMap(firstLine(socket), parseCommand)
  const read = yield* Effect.raceFirst(Effect.result(reading), Effect.as(closed, undefined))
  if (read === undefined) return
  if (read._tag === "Failure")
    return yield* reply(socket, failure("(de)serialization failed", read.failure.message))
  const given = read.success
  if (given.command === "subscribe") return yield* Effect.raceFirst(subscribe(served, socket), closed)
  // A command is carried out even if its client has left.
  const updateFiles = aroundPolicies.has(given.command) ? served.updateFiles : Effect.void
  const value = yield* Effect.andThen(updateFiles, () => answer(served, given)).pipe(
    Effect.tap(updateFiles),
    Effect.catch(({ message }) => Effect.succeed(failure("runtime error", message))),
    Effect.catchDefect((defect) =>
      Effect.as(Effect.logError(`${given.command} failed`, defect), failure("runtime error", String(defect))),
    ),
  )
  yield* reply(socket, value)
  if (given.command === "shutdown") served.onShutdown?.()
})

export const serveConnection = (served: Served, socket: Socket): Effect.Effect<void> => {
  const isClosed = new Promise<void>((resolve) => socket.on("error", () => {}).once("close", () => resolve()))
  const closed = Effect.promise(() => isClosed)
  return converse(served, socket, closed).pipe(
    // To close on a client that is still writing could cost it the reply.
    Effect.andThen(Effect.timeoutOption(closed, lingerMs)),
    Effect.asVoid,
    Effect.ensuring(Effect.sync(() => socket.destroy())),
  )
}
