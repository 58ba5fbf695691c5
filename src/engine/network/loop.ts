/** Drives the gossip reducer. This is the one place that commits its events, and only then lets its actions run. */
import * as Clock from "effect/Clock"
import * as Deferred from "effect/Deferred"
import * as Effect from "effect/Effect"
import * as FiberHandle from "effect/FiberHandle"
import * as Latch from "effect/Latch"
import * as Queue from "effect/Queue"
import type * as Scope from "effect/Scope"
import type { ToolEvent } from "../../api/tools.ts"
import { equalBytes, toBase64 } from "../../core/bytes.ts"
import type { StorageFailed } from "../../core/errors.ts"
import type { Action, AnnouncementFacts, GossipEvent, Input } from "../../core/gossip/protocol.ts"
import type { Link, State } from "../../core/gossip/state.ts"
import { step } from "../../core/gossip/step.ts"
import { sessionOn, type Time } from "../../core/gossip/turn.ts"
import { limits } from "../../core/limits.ts"
import type { Verify } from "../../core/signature.ts"
import { type Announcement, isAuthentic, type Message } from "../../core/wire/message.ts"
import type { NodeEvent } from "../events.ts"
import type { Log, NodeTransaction } from "../log/log.ts"
import type { Rows } from "../log/table.ts"
import { heardEvents } from "../tools/network-events.ts"
import { announcementIn, announcements, subjectOf, tallies } from "./events.ts"
import { announcedEvent, type Telemetry } from "./telemetry.ts"

export interface Loop {
  readonly state: () => State
  readonly time: Effect.Effect<Time>
  readonly offer: (input: Input) => void
  /** Offers an input, and waits until its actions have begun. */
  readonly handle: (input: Input) => Effect.Effect<void>
  /** Waits until every input so far has been handled. */
  readonly caughtUp: Effect.Effect<void>
  /** Waits while the loop is behind, which holds the peer back. */
  readonly deliver: (link: Link, message: Message) => Effect.Effect<void>
  /** Looks now and after each batch, until `find` gives something. */
  readonly until: <A>(find: (state: State) => A | undefined) => Effect.Effect<A>
  readonly run: (act: (action: Action) => Effect.Effect<void>) => Effect.Effect<never>
}

type Queued =
  Input | { readonly type: "unverified"; readonly link: Link; readonly announcement: Announcement }

const inputsPerBatch = 64

const eventOf = (event: GossipEvent): NodeEvent =>
  event.type === "reserved"
    ? { _tag: "TimestampsReserved", until: event.until, beforeLeap: event.beforeLeap }
    : {
        _tag: "AnnouncementHeard",
        message: toBase64(event.announcement.bytes),
        isFromLocalPeer: event.isFromLocalPeer,
      }

/** Most announcements are stored already. Such a one has been verified, and asks for no room. */
const duplicateOf = (previous: Announcement): AnnouncementFacts => ({
  previous,
  isAuthentic: true,
  isAuthorKnown: true,
  isAddressBookFull: false,
  isRoutingTableFull: false,
})

const withFacts = Effect.fnUntraced(function* (
  rows: Rows,
  verify: Verify,
  { link, announcement }: Extract<Queued, { type: "unverified" }>,
) {
  const stored = yield* announcements.get(rows, subjectOf(announcement))
  const previous = stored && announcementIn(stored)
  const isDuplicate = previous !== undefined && equalBytes(previous.bytes, announcement.bytes)
  if (isDuplicate)
    return { type: "announced", link, announcement, facts: duplicateOf(previous) } satisfies Input
  const { type } = announcement.statement
  const facts = {
    previous,
    isAuthentic: isAuthentic(announcement, verify),
    isAuthorKnown: (yield* announcements.get(rows, ["node", "-", announcement.author])) !== undefined,
    isAddressBookFull:
      type === "node" && ((yield* tallies.get(rows, ["nodes"])) ?? 0) >= limits.knownNodesMax,
    isRoutingTableFull:
      type === "inventory" && ((yield* tallies.get(rows, ["routes"])) ?? 0) >= limits.knownRoutesMax,
  }
  return { type: "announced", link, announcement, facts } satisfies Input
})

/** Steps through a batch, and then ticks once. Without a transaction, nothing is logged and no announcement is heard. */
const decide = Effect.fnUntraced(function* (
  state: State,
  inputs: readonly Queued[],
  at: Time,
  verify: Verify,
  transaction: NodeTransaction | undefined,
  isToldToTools = false,
) {
  const decided = { state, actions: [] as Action[], events: [] as GossipEvent[], told: [] as ToolEvent[][] }
  for (const queued of [...inputs.filter(({ type }) => type !== "tick"), { type: "tick" } as const]) {
    const input =
      queued.type === "unverified"
        ? transaction &&
          sessionOn(decided.state, queued.link) &&
          (yield* withFacts(transaction.rows, verify, queued))
        : queued
    if (input === undefined) continue
    const stepped = step(decided.state, input, at)
    if (transaction !== undefined)
      for (const event of stepped.events) {
        if (isToldToTools && event.type === "heard")
          decided.told.push(yield* heardEvents(transaction.rows, event.announcement))
        yield* transaction.emit(eventOf(event))
      }
    decided.state = stepped.state
    decided.actions.push(...stepped.actions)
    decided.events.push(...stepped.events)
  }
  return decided
})

export const makeLoop = Effect.fnUntraced(function* (
  log: Log,
  verify: Verify,
  telemetry: Telemetry,
  initial: State,
): Effect.fn.Return<Loop, never, Scope.Scope> {
  const queue = yield* Queue.unbounded<Queued>()
  const timer = yield* FiberHandle.make()
  const hasRoom = Latch.makeUnsafe(true)
  let [state, offered, handled, timerAt] = [initial, 0, 0, Infinity]
  let nextBatch = Deferred.makeUnsafe<void>()

  const clock = yield* Clock.Clock
  const [startedAt, startedNanos] = [clock.currentTimeMillisUnsafe(), clock.monotonicTimeNanosUnsafe()]
  const timeNow = (): Time => ({
    now: startedAt + Number((clock.monotonicTimeNanosUnsafe() - startedNanos) / 1_000_000n),
    wallClock: clock.currentTimeMillisUnsafe(),
  })

  const offer = (input: Queued): void => {
    Queue.offerUnsafe(queue, input)
    if (++offered - handled > limits.gossipInputsQueuedMax) hasRoom.closeUnsafe()
  }

  // A timer that fires too early costs one idle tick, which is cheaper than setting it anew for every message.
  const wakeAt = (dueAt: number, now: number) => {
    if (dueAt >= timerAt) return Effect.void
    timerAt = dueAt
    const ring = Effect.sync(() => {
      timerAt = Infinity
      offer({ type: "tick" })
    })
    return Effect.asVoid(FiberHandle.run(timer, Effect.delay(ring, Math.max(1, dueAt - now))))
  }

  /** The timestamps that this uses are reserved as soon as the log takes writes. */
  const decideUnlogged = (inputs: readonly Queued[], at: Time) =>
    Effect.map(decide(state, inputs, { ...at, isUnlogged: true }, verify, undefined), (decided) => ({
      ...decided,
      state: { ...decided.state, reservedUntil: state.reservedUntil },
    }))

  const commit = (inputs: readonly Queued[], at: Time) => {
    // Others' gossip can be heard again after a power cut. Our own timestamps must never be used again.
    const logged = log.transact(
      (transaction) =>
        Effect.map(decide(state, inputs, at, verify, transaction, telemetry.toolFeed.isRead()), (decided) => {
          if (decided.events.some(({ type }) => type === "reserved")) transaction.requireSync()
          return decided
        }),
      { sync: false },
    )
    // On a full disk the node keeps its connections, and goes on serving what it has.
    return Effect.catch(logged, (error: StorageFailed) =>
      Effect.andThen(
        Effect.logWarning(`Gossip is not being logged: ${error.message}`),
        Effect.orDie(decideUnlogged(inputs, at)),
      ),
    )
  }

  const until: Loop["until"] = Effect.fnUntraced(function* (find) {
    for (;;) {
      const found = find(state)
      if (found !== undefined) return found
      yield* Deferred.await(nextBatch)
    }
  })

  const caughtUp = Effect.suspend(() => {
    const position = offered
    return Effect.asVoid(until(() => handled >= position || undefined))
  })

  const runBatch = Effect.fnUntraced(function* (act: (action: Action) => Effect.Effect<void>) {
    const inputs = yield* Queue.takeBetween(queue, 1, inputsPerBatch)
    const at = timeNow()
    const decided = yield* commit(inputs, at)
    state = decided.state
    for (const action of decided.actions)
      yield* action.type === "wakeAt" ? wakeAt(action.time, at.now) : act(action)
    for (const event of decided.events) {
      if (event.type === "heard")
        yield* telemetry.publish(announcedEvent(event.announcement.author, event.announcement.statement))
    }
    yield* telemetry.toolFeed.publish(decided.told.flat())
    handled += inputs.length
    if (offered - handled <= limits.gossipInputsQueuedMax) hasRoom.openUnsafe()
    const waiting = nextBatch
    nextBatch = Deferred.makeUnsafe()
    Deferred.doneUnsafe(waiting, Effect.void)
  })

  return {
    state: () => state,
    time: Effect.sync(timeNow),
    offer,
    until,
    caughtUp,
    handle: (input) =>
      Effect.andThen(
        Effect.sync(() => offer(input)),
        caughtUp,
      ),
    deliver: (link, message) =>
      Effect.map(hasRoom.await, () => {
        telemetry.count("messagesReceived")
        offer(
          message.type === "announcement"
            ? { type: "unverified", link, announcement: message }
            : { type: "received", link, message },
        )
      }),
    run: (act) => Effect.forever(runBatch(act), { disableYield: true }),
  }
})
