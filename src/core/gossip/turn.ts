/** One step of the reducer in progress. It is private to that step, so the reducer is pure from outside. */
import * as Hash from "effect/Hash"
import * as HashMap from "effect/HashMap"
import * as Option from "effect/Option"
import type { NodeId } from "../ids.ts"
import { memoize } from "../memo.ts"
import type { Action, GossipEvent } from "./protocol.ts"
import type { Link, Session, State } from "./state.ts"

export interface Time {
  /** For timers. It never steps, so setting the clock neither drops peers nor stalls a retry. */
  readonly now: number
  /** For timestamps. */
  readonly wallClock: number
  /** Set while the log takes no writes, so that the step's events are lost. */
  readonly isUnlogged?: boolean | undefined
}

export interface Turn extends Time {
  state: State
  readonly events: GossipEvent[]
  readonly actions: Action[]
  /** The earliest time at which something is due. */
  wakeAt: number
}

// The keys are a few long ids, and one step asks for them many times.
const hashOf = memoize(8192, (key: string) => Hash.string(key))

export const lookUp = <Key extends string, Value>(
  map: HashMap.HashMap<Key, Value>,
  key: Key,
): Value | undefined =>
  HashMap.isEmpty(map) ? undefined : Option.getOrUndefined(HashMap.getHash(map, key, hashOf(key)))

/** Sets a key, or removes it if there is no value. */
export const put = <Key, Value>(
  map: HashMap.HashMap<Key, Value>,
  key: Key,
  value: Value | undefined,
): HashMap.HashMap<Key, Value> =>
  value === undefined ? HashMap.remove(map, key) : HashMap.set(map, key, value)

export const update = (turn: Turn, fields: Partial<State>): void => {
  turn.state = { ...turn.state, ...fields }
}

/** Whether a time has come. If it has not, the reducer asks to be woken then. */
export const isDue = (turn: Turn, time: number): boolean => {
  if (time > turn.now) turn.wakeAt = Math.min(turn.wakeAt, time)
  return time <= turn.now
}

/** A time that much later, at which the reducer asks to be woken. */
export const after = (turn: Turn, delayMs: number): number => {
  isDue(turn, turn.now + delayMs)
  return turn.now + delayMs
}

export const sessionWith = (state: State, peer: NodeId): Session | undefined => lookUp(state.sessions, peer)

/** The session on this very link. Input from a link that was refused or replaced finds none. */
export const sessionOn = (state: State, link: Link): Session | undefined => {
  const session = sessionWith(state, link.peer)
  return session?.id === link.id ? session : undefined
}

export const allSessions = (state: State): Session[] => {
  // Several times faster than `HashMap.toValues`, and each tick asks.
  const sessions: Session[] = []
  for (const session of HashMap.values(state.sessions)) sessions.push(session)
  return sessions
}

// V8 takes twice as long to spread this many fields, and every message changes a session.
const copyOf = (session: Session): Session => ({
  id: session.id,
  peer: session.peer,
  direction: session.direction,
  transport: session.transport,
  isSecure: session.isSecure,
  address: session.address,
  publicHost: session.publicHost,
  host: session.host,
  since: session.since,
  connectedAt: session.connectedAt,
  heardAt: session.heardAt,
  pingedAt: session.pingedAt,
  isSapwood: session.isSapwood,
  isRelay: session.isRelay,
  shortcuts: session.shortcuts,
  filter: session.filter,
  inventory: session.inventory,
  unlisted: session.unlisted,
  replay: session.replay,
  isPaced: session.isPaced,
  credit: session.credit,
  sentAt: session.sentAt,
  outbox: session.outbox,
  rounds: session.rounds,
  roundAt: session.roundAt,
  backlog: session.backlog,
  unsettled: session.unsettled,
  sweptTo: session.sweptTo,
  askedInVain: session.askedInVain,
  doubts: session.doubts,
  news: session.news,
  answeredAt: session.answeredAt,
})

export const updateSession = (
  turn: Turn,
  peer: NodeId,
  change: (session: Session) => Partial<Session>,
): void => {
  const session = sessionWith(turn.state, peer)
  if (session === undefined) return
  update(turn, {
    sessions: HashMap.set(turn.state.sessions, peer, Object.assign(copyOf(session), change(session))),
  })
}
