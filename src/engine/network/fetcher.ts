/** Runs the fetches that the reducer starts, and lets a caller wait for one of its own. */
import * as Deferred from "effect/Deferred"
import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import * as Fiber from "effect/Fiber"
import * as FiberSet from "effect/FiberSet"
import * as HashMap from "effect/HashMap"
import * as Scope from "effect/Scope"
import type { CloneOptions, FetchReport } from "../../api/sync.ts"
import { FetchFailed, type SapwoodError } from "../../core/errors.ts"
import type { Action } from "../../core/gossip/protocol.ts"
import { sessionOn } from "../../core/gossip/turn.ts"
import { scopeOf } from "../../core/gossip/visibility.ts"
import type { NodeId, RepoId } from "../../core/ids.ts"
import { type FetchRecorder, recordFetch } from "../tools/fetch-events.ts"
import type { Channel } from "./channel.ts"
import { type Attempt, fetchInParts, type Oversized } from "./fetch-in-parts.ts"
import { fetchStrangersApart, type Refused } from "./fetch-strangers-apart.ts"
import { remoteOn } from "./git-client.ts"
import { withPackets } from "./packets.ts"
import { askingAfresh, type Intake, type Wanted } from "./replicas.ts"
import type { Parts, Switchboard } from "./switchboard.ts"

type Start = Extract<Action, { type: "fetch" }>

type FetchOptions = CloneOptions & {
  /** Is told at the end of all that the fetch has stored, and of the namespaces that it found unchanged. */
  readonly onIntakes?: (intakes: readonly Intake[]) => void
}

export interface Fetcher {
  readonly start: (action: Start) => void
  readonly abandon: (ticket: number) => void
  /** Takes its turn in the queue, ahead of the node's own fetches. If interrupted, it waits until nothing is left of it. */
  readonly fetchFrom: (
    repo: RepoId,
    peer: NodeId,
    options: FetchOptions,
  ) => Effect.Effect<FetchReport, SapwoodError>
}

interface Ticket {
  readonly options: FetchOptions
  readonly done: Deferred.Deferred<FetchReport, SapwoodError>
  fiber?: Fiber.Fiber<unknown>
}

const lost = () =>
  new FetchFailed({
    reason: "disconnected",
    message: "The peer is not connected, or may not see the repository.",
  })

const lostStreamRetriesMax = 2

const reopenableStream = Effect.fnUntraced(function* ({ openStream }: Channel) {
  const open = Scope.provide(openStream, yield* Effect.scope)
  let stream = yield* open
  return {
    read: Effect.suspend(() => stream.read),
    write: (...parts: Uint8Array[]) => stream.write(...parts),
    trafficBytes: stream.trafficBytes,
    close: Effect.suspend(() => stream.close),
    reopen: Effect.map(open, (next) => void (stream = next)),
  }
})

export const makeFetcher = Effect.fnUntraced(function* (
  { loop, replicas, settings, telemetry }: Parts,
  switchboard: Switchboard,
): Effect.fn.Return<Fetcher, never, Scope.Scope> {
  const fork = yield* FiberSet.makeRuntime()
  const tickets = new Map<number, Ticket>()
  // By connection, since a peer can make any namespace look too large.
  const oversized = new WeakMap<Channel, Oversized>()
  const refused = new WeakMap<Channel, Refused>()
  let ticketCount = 0

  const transfer = Effect.fnUntraced(function* (
    { link, want: { repo, peer, attempts }, news }: Start,
    options: CloneOptions,
    recorder: FetchRecorder,
    onCutShort: () => void,
  ) {
    const channel = switchboard.channelOf(link) ?? (yield* lost())
    let receivedBytes = 0
    const report = (phase: "receiving" | "verifying") => options.onProgress?.({ phase, peer, receivedBytes })
    const counted = <Chunk extends Uint8Array | string>(chunk: Chunk): Chunk => {
      if (typeof chunk === "string") return chunk
      receivedBytes += chunk.length
      report("receiving")
      return chunk
    }
    const state = loop.state()
    const nodesWith = (policy: string) =>
      new Set(HashMap.keys(HashMap.filter(state.following, (set) => set === policy)))
    const asked: Wanted = news ? { type: "announced", tips: news } : { type: "all" }
    const wanted = attempts === 0 ? asked : askingAfresh(asked)
    const isNarrow = (options.scope ?? scopeOf(state, repo)) === "followed"
    const [followed, { totalBytes, perStrangerBytes }] = [nodesWith("follow"), settings.quota]
    const plan = {
      strangerQuota:
        perStrangerBytes === undefined ? undefined : { followed, sizeMaxBytes: perStrangerBytes },
      followed: isNarrow ? followed : ("everyone" as const),
      blocked: nodesWith("block"),
      onIntake: recorder.onIntake,
      onUnchanged: recorder.onUnchanged,
      minimumLevel: options.minimumLevel ?? settings.minimumLevel,
      packSizeMaxBytes: settings.packSizeMaxBytes,
    }
    const attemptOnce: Attempt = Effect.fnUntraced(function* (part) {
      const { read, write, trafficBytes, close, reopen } = yield* reopenableStream(channel)
      const onTransferred = Effect.map(close, () => report("verifying"))
      return yield* withPackets(
        { read: Effect.map(read, counted), write, trafficBytes },
        options.timeoutMs ?? settings.fetchTimeoutMs,
        (packets) =>
          replicas.fetch(repo, remoteOn(packets, reopen, peer, repo), { onTransferred, ...plan, ...part }),
      )
    }, Effect.scoped)
    const isStreamLost = (error: SapwoodError) =>
      error._tag === "FetchFailed" &&
      error.reason === "disconnected" &&
      sessionOn(loop.state(), link) !== undefined
    const attempt: Attempt = (part) =>
      Effect.retry(attemptOnce(part), { times: lostStreamRetriesMax, while: isStreamLost })
    if (!oversized.has(channel)) oversized.set(channel, new Map())
    if (!refused.has(channel)) refused.set(channel, new Map())
    const inParts = (each: Attempt) =>
      fetchInParts(each, wanted, replicas.status(repo), oversized.get(channel) as Oversized, onCutShort)
    return yield* isNarrow || (totalBytes ?? perStrangerBytes) === undefined
      ? inParts(attempt)
      : fetchStrangersApart(attempt, inParts, followed, refused.get(channel) as Refused, onCutShort)
  })

  const tell = Effect.fnUntraced(function* (
    { repo, peer: node }: Start["want"],
    { updated, skipped }: FetchReport,
  ) {
    telemetry.count("fetchesSucceeded")
    if (updated.length > 0) yield* telemetry.publish({ type: "refsFetched", node, repo, updated })
    for (const skip of skipped)
      if (skip.reason !== "behind") yield* telemetry.publish({ type: "fetchRefused", node, repo, ...skip })
  })

  const start = (action: Start): void => {
    const { want } = action
    const ticket = want.ticket === undefined ? undefined : tickets.get(want.ticket)
    let failure: FetchFailed["reason"] | "local" | undefined = "local"
    if (want.ticket !== undefined && ticket === undefined)
      return loop.offer({ type: "fetched", want, failure })
    let isCutShort = false
    const recorder = recordFetch(telemetry.toolFeed, replicas, want, ticket?.options.onIntakes)
    const fiber = transfer(action, ticket?.options ?? {}, recorder, () => (isCutShort = true)).pipe(
      Effect.onExit((exit) => recorder.end(Exit.isSuccess(exit))),
      Effect.tap((report) => ((failure = isCutShort ? "disconnected" : undefined), tell(want, report))),
      Effect.tapError((error) => {
        failure = error._tag === "FetchFailed" ? error.reason : "local"
        telemetry.count("fetchesFailed")
        return telemetry.publish({
          type: "fetchRefused",
          node: want.peer,
          repo: want.repo,
          namespace: null,
          reason: failure,
          message: error.message,
        })
      }),
      Effect.tapDefect((defect) => Effect.logError(`Fetching ${want.repo} failed unexpectedly`, defect)),
      Effect.exit,
      fork,
    )
    if (ticket !== undefined) ticket.fiber = fiber
    // An observer also hears of a fiber that is interrupted before it has begun.
    fiber.addObserver((exit) => {
      loop.offer({ type: "fetched", want, failure })
      if (ticket !== undefined)
        Deferred.doneUnsafe(ticket.done, Exit.isSuccess(exit) ? exit.value : Effect.fail(lost()))
    })
  }

  const fetchFrom: Fetcher["fetchFrom"] = (repo, peer, options) =>
    Effect.suspend(() => {
      const [id, ticket]: [number, Ticket] = [++ticketCount, { options, done: Deferred.makeUnsafe() }]
      tickets.set(id, ticket)
      loop.offer({ type: "fetch", repo, peer, ticket: id })
      const withdraw = Effect.suspend(() => {
        tickets.delete(id)
        if (ticket.fiber !== undefined) return Fiber.interrupt(ticket.fiber)
        return Effect.sync(() => loop.offer({ type: "cancel", ticket: id }))
      })
      return Effect.ensuring(Deferred.await(ticket.done), withdraw)
    })

  const abandon = (id: number): void => {
    const ticket = tickets.get(id)
    if (ticket !== undefined) Deferred.doneUnsafe(ticket.done, Effect.fail(lost()))
  }

  return { start, abandon, fetchFrom }
})
