/**
 * Signs this node's announcements beside the loop, which therefore never waits for a slow signer. Each is signed
 * once, however many peers get it. It goes out after the earlier ones about the same thing, and after the node's
 * announcement of itself, without which peers ignore it.
 */
import * as Deferred from "effect/Deferred"
import * as Effect from "effect/Effect"
import * as FiberSet from "effect/FiberSet"
import type * as Scope from "effect/Scope"
import * as Semaphore from "effect/Semaphore"
import { limits } from "../../core/limits.ts"
import { encodeStatement, makeAnnouncement, type Statement } from "../../core/wire/message.ts"
import type { Signer } from "../../ports/signer.ts"
import type { Channel } from "./channel.ts"
import { listedRefs, type Telemetry } from "./telemetry.ts"

export type Announce = (channel: Channel, statement: Statement) => void

const topicOf = (statement: Statement): string =>
  statement.type === "refs" ? statement.repo : statement.type

export const makeAnnouncer = Effect.fnUntraced(function* (
  signer: Signer["Service"],
  telemetry: Telemetry,
  transmit: (channel: Channel, bytes: Uint8Array) => void,
): Effect.fn.Return<Announce, never, Scope.Scope> {
  const fork = yield* FiberSet.makeRuntime()
  const signing = yield* Semaphore.make(limits.announcementsSigningMax)
  const signed = new WeakMap<Statement, Uint8Array>()
  const recipients = new Map<Statement, Channel[]>()
  const lastUnsent = new Map<string, Deferred.Deferred<void>>()
  /** The node's announcement of itself, for each peer that the signer's failure has left without it. */
  const owed = new WeakMap<Channel, Statement>()

  const signAndSend = Effect.fnUntraced(function* (
    statement: Statement,
    channels: readonly Channel[],
    earlier: readonly Deferred.Deferred<void>[],
  ) {
    const body = encodeStatement(statement)
    const { bytes } = makeAnnouncement(
      signer.id,
      statement,
      body,
      yield* signing.withPermit(signer.sign(body)),
    )
    for (const sent of earlier) yield* Deferred.await(sent)
    signed.set(statement, bytes)
    for (const channel of channels) transmit(channel, bytes)
    if (statement.type !== "refs") return
    const { repo, refs, timestamp } = statement
    yield* telemetry.publish({ type: "localRefsAnnounced", repo, refs: listedRefs(refs), timestamp })
  })

  const begin = (statement: Statement, channels: Channel[]): void => {
    const [topic, sent] = [topicOf(statement), Deferred.makeUnsafe<void>()]
    const earlier = ["node", topic].flatMap((other) => lastUnsent.get(other) ?? [])
    recipients.set(statement, channels)
    lastUnsent.set(topic, sent)
    const end = Effect.sync(() => {
      recipients.delete(statement)
      if (lastUnsent.get(topic) === sent) lastUnsent.delete(topic)
      if (statement.type === "node" && !signed.has(statement))
        for (const channel of channels) owed.set(channel, statement)
      Deferred.doneUnsafe(sent, Effect.void)
    })
    signAndSend(statement, channels, earlier).pipe(
      Effect.catch(({ message }) => Effect.logWarning(`An announcement was not sent. ${message}`)),
      Effect.ensuring(end),
      fork,
    )
  }

  const announce: Announce = (channel, statement) => {
    const introduction = owed.get(channel)
    if (introduction !== undefined && owed.delete(channel)) announce(channel, introduction)
    const [bytes, waiting] = [signed.get(statement), recipients.get(statement)]
    if (bytes !== undefined) transmit(channel, bytes)
    else if (waiting !== undefined) waiting.push(channel)
    else if (recipients.size < limits.announcementsUnsignedMax) begin(statement, [channel])
    else telemetry.count("messagesDropped")
  }
  return announce
})
