/** Starts the network of a node that has transports, and carries out the reducer's actions. */
import * as Clock from "effect/Clock"
import * as Effect from "effect/Effect"
import * as FiberSet from "effect/FiberSet"
import * as HashMap from "effect/HashMap"
import * as Random from "effect/Random"
import type * as Scope from "effect/Scope"
import type { SapwoodError } from "../../core/errors.ts"
import type { Action, Dialable } from "../../core/gossip/protocol.ts"
import { initialState, type Link, type Outgoing } from "../../core/gossip/state.ts"
import { sessionWith } from "../../core/gossip/turn.ts"
import type { RepoId } from "../../core/ids.ts"
import { limits } from "../../core/limits.ts"
import { encodeMessage } from "../../core/wire/message.ts"
import { Signer, Verifier } from "../../ports/signer.ts"
import type { Transport } from "../../ports/transport.ts"
import type { Log } from "../log/log.ts"
import type { Rows } from "../log/table.ts"
import { makeAnnouncer } from "./announcer.ts"
import type { Channel } from "./channel.ts"
import { knownNode, knownNodeIds, prune } from "./directory.ts"
import * as views from "./events.ts"
import { type Fetcher, makeFetcher } from "./fetcher.ts"
import { makeLoop } from "./loop.ts"
import { makeSwitchboard, notDialable, type Parts, type Switchboard } from "./switchboard.ts"

export interface RunningNetwork extends Parts {
  readonly switchboard: Switchboard
  readonly fetcher: Fetcher
}

/** A node that never runs for long must prune too, but not while it starts. */
const firstPruneMs = 60_000
const pruneIntervalMs = 60 * 60_000
const candidatesMax = 64

/** From a little before the newest announcement that we hold, or else from a day ago. */
const subscriptionStart = Effect.fnUntraced(function* (rows: Rows) {
  const now = yield* Clock.currentTimeMillis
  const [newest] = yield* Effect.orElseSucceed(
    views.announcementsByTime.values(rows, [], { reverse: true, limit: 1 }),
    () => [],
  )
  return newest === undefined ? now - 24 * 60 * 60_000 : Math.min(newest[0], now) - 3 * 60_000
})

const readReplay = Effect.fnUntraced(function* (
  rows: Rows,
  { link, since, until, after }: Extract<Action, { type: "readReplay" }>,
) {
  const start =
    after === undefined ? [Math.min(since, Number.MAX_SAFE_INTEGER)] : (JSON.parse(after) as string[])
  const keys = (yield* views.announcementsByTime.values(rows, [], {
    after: start,
    limit: limits.replayPageSize,
  })).filter(([time]) => time < until)
  const page = []
  for (const [, ...subject] of keys) {
    const row = yield* views.announcements.get(rows, subject)
    // An inventory or refs count for nothing until their author is known, whose announcement may be older.
    const author =
      subject[0] === "inventory" ? yield* views.announcements.get(rows, ["node", "-", subject[2]]) : undefined
    if (author !== undefined && author.timestamp < since) page.push(views.announcementIn(author))
    if (row !== undefined) page.push(views.announcementIn(row))
  }
  return {
    type: "replayed",
    link,
    page,
    after: keys.length < limits.replayPageSize ? undefined : JSON.stringify(keys.at(-1)),
  } as const
})

/** Preferred seeds, then a sample of the address book, then the bootstrap nodes. */
const findCandidates = Effect.fnUntraced(function* (rows: Rows, { settings, switchboard }: RunningNetwork) {
  const addresses = [...settings.preferredSeeds]
  for (const id of yield* Random.shuffle(yield* knownNodeIds(rows))) {
    if (addresses.length >= candidatesMax) break
    addresses.push(...(yield* Random.shuffle((yield* knownNode(rows, id)).addresses)))
  }
  return {
    type: "candidates",
    candidates: [...addresses, ...settings.bootstrap].flatMap((address) => switchboard.parse(address) ?? []),
  } as const
})

const warned = <A>(work: Effect.Effect<A, SapwoodError>): Effect.Effect<A | void> =>
  Effect.catch(work, ({ message }) => Effect.logWarning(message))

const makeActor = Effect.fnUntraced(function* (
  { rows }: Log,
  signer: Signer["Service"],
  running: RunningNetwork,
) {
  const { loop, replicas, telemetry, switchboard, fetcher } = running
  const fork = yield* FiberSet.makeRuntime()
  const inBackground = (work: Effect.Effect<unknown, SapwoodError>) =>
    Effect.sync(() => void fork(warned(work)))

  const transmit = ({ link, send }: Channel, bytes: Uint8Array): void => {
    telemetry.count("messagesSent")
    if (send(bytes)) return
    const message = "the peer does not read what it is sent"
    loop.offer({ type: "violation", link, refusal: "not-reading", message })
  }
  const announce = yield* makeAnnouncer(signer, telemetry, transmit)

  const send = (link: Link, message: Outgoing): void => {
    const channel = switchboard.channelOf(link)
    if (channel === undefined) return
    if ("timestamp" in message) announce(channel, message)
    else transmit(channel, encodeMessage(message))
  }

  const close = Effect.fnUntraced(function* ({
    link,
    wasOpen,
    reason,
    refusal,
  }: Extract<Action, { type: "close" }>) {
    yield* switchboard.channelOf(link)?.close ?? Effect.void
    if (refusal !== undefined) {
      telemetry.count("connectionsRefused")
      yield* telemetry.publish({ type: "peerRefused", node: link.peer, reason: refusal, message: reason })
    }
    if (wasOpen) yield* telemetry.publish({ type: "peerDisconnected", node: link.peer, reason })
  })

  return (action: Action): Effect.Effect<void> => {
    switch (action.type) {
      case "send":
        return Effect.sync(() => send(action.link, action.message))
      case "opened":
        telemetry.count("connectionsOpened")
        return telemetry.publish({ type: "peerConnected", node: action.link.peer })
      case "close":
        return close(action)
      case "dial":
        return inBackground(
          Effect.tapError(switchboard.dial(action.address), () =>
            loop.handle({ type: "dialFailed", node: action.node }),
          ),
        )
      case "findCandidates":
        return inBackground(Effect.map(findCandidates(rows, running), loop.offer))
      case "readReplay":
        return inBackground(Effect.map(readReplay(rows, action), loop.offer))
      case "fetch":
        return Effect.sync(() => fetcher.start(action))
      case "abandon":
        return Effect.sync(() => fetcher.abandon(action.ticket))
      case "heldBy": {
        const { repo, seed: node, at } = action
        return inBackground(
          Effect.flatMap(replicas.heldBy(repo, node, at), (isNews) =>
            isNews ? telemetry.publish({ type: "refsSynced", node, repo, at }) : Effect.void,
          ),
        )
      }
      default:
        return Effect.sync(() => telemetry.count("messagesDropped"))
    }
  }
})

export const startNetwork = Effect.fnUntraced(function* (
  log: Log,
  { replicas, settings, telemetry }: Omit<Parts, "loop">,
  transports: readonly Transport[],
): Effect.fn.Return<RunningNetwork, SapwoodError, Signer | Scope.Scope> {
  const { rows } = log
  const signer = yield* Signer
  const reserved = yield* views.reservation.get(rows, ["own"])
  const state = initialState(settings, {
    replicas: yield* replicas.list,
    seeding: (yield* views.seedingPolicies.entries(rows, [])).map(([repo, policy]) => [
      repo as RepoId,
      policy,
    ]),
    following: (yield* views.nodePolicies.values(rows, [])).map(({ node, policy }) => [node, policy]),
    reservedUntil: reserved?.until ?? 0,
    beforeLeap: reserved?.beforeLeap,
  })
  const loop = yield* makeLoop(log, yield* Verifier, telemetry, state)
  const parts = { loop, replicas, settings, telemetry }
  const switchboard = yield* makeSwitchboard(parts, signer, transports, yield* subscriptionStart(rows))
  const running = { ...parts, switchboard, fetcher: yield* makeFetcher(parts, switchboard) }

  replicas.onUpdate(
    Effect.fnUntraced(function* ({ repo, status, changed }) {
      // A new repository may bring its policy along in the same transaction.
      const isNew = status !== undefined && !HashMap.has(loop.state().replicas, repo)
      const policy = isNew
        ? yield* Effect.orElseSucceed(views.seedingPolicies.get(rows, [repo]), () => undefined)
        : undefined
      if (policy !== undefined) loop.offer({ type: "seeding", repo, policy })
      loop.offer({ type: "stored", repo, status, changed })
    }),
  )
  for (const { node } of settings.preferredSeeds.flatMap((address) => switchboard.parse(address) ?? []))
    loop.offer({ type: "chosen", node })
  const persistent: Dialable[] = []
  for (const given of settings.connect)
    persistent.push(switchboard.parse(given) ?? (yield* notDialable(given)))
  // The last address of a node is the one that is kept, so the secure ones go last.
  for (const target of persistent.sort((a, b) => Number(a.isSecure) - Number(b.isSecure)))
    loop.offer({ type: "persist", ...target })
  loop.offer({ type: "tick" })
  yield* Effect.forkScoped(
    Effect.tapDefect(loop.run(yield* makeActor(log, signer, running)), (defect) =>
      Effect.logError("The network stopped", defect),
    ),
  )
  yield* Effect.flatMap(Clock.currentTimeMillis, (now) =>
    prune(log, settings, now, (node) => sessionWith(loop.state(), node) !== undefined),
  ).pipe(
    Effect.ignore,
    Effect.andThen(Effect.sleep(pruneIntervalMs)),
    Effect.forever,
    Effect.delay(firstPruneMs),
    Effect.forkScoped,
  )
  return running
})
