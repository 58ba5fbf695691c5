/** Which connections are kept. There is at most one to each node. */
import * as HashMap from "effect/HashMap"
import * as HashSet from "effect/HashSet"
import { limits } from "../limits.ts"
import { greet } from "./announce.ts"
import { isBanned, penalize, takeToken } from "./conduct.ts"
import { keepCredit, needsPacing, openingCredit, send } from "./outbox.ts"
import { connectionEnded } from "./peering.ts"
import type { Refusal } from "./protocol.ts"
import { roundDelayOf } from "./repair.ts"
import type { Link, Session } from "./state.ts"
import {
  after,
  allSessions,
  isDue,
  lookUp,
  sessionOn,
  sessionWith,
  type Turn,
  update,
  updateSession,
} from "./turn.ts"
import { isBlocked } from "./visibility.ts"

const pingIntervalMaxMs = 30_000
const silenceMaxMs = 120_000
const answerAfterWakingMaxMs = 20_000

export const close = (turn: Turn, link: Link, reason: string, refusal?: Refusal): void => {
  const session = sessionOn(turn.state, link)
  turn.actions.push({ type: "close", link, wasOpen: session !== undefined, reason, refusal })
  if (session !== undefined) {
    keepCredit(turn, session)
    update(turn, { sessions: HashMap.remove(turn.state.sessions, link.peer) })
  }
  connectionEnded(turn, link.peer, session?.since)
}

/** An honest connection can be lost in the middle of a frame, or be slow. And the clock that is wrong may be ours. */
const honestMishaps: readonly Refusal[] = ["cut-short", "not-reading", "future-timestamp"]

export const punish = (turn: Turn, link: Link, refusal: Refusal, reason: string): void => {
  if (!honestMishaps.includes(refusal)) penalize(turn, link)
  close(turn, link, reason, refusal)
}

/** Both ends must choose alike. Between equals the rule is Heartwood's: the greater key's dial, else the older link. */
const replaces = (turn: Turn, link: Link, present: Link): boolean => {
  if (link.isSecure !== present.isSecure) return link.isSecure
  // A proven node that dials again may have lost the first connection.
  if (link.direction === present.direction) return link.isSecure
  return link.direction === (turn.state.settings.self > link.peer ? "outbound" : "inbound")
}

const refusalOf = (turn: Turn, link: Link): readonly [Refusal, string] | undefined => {
  const { settings, targets } = turn.state
  const present = sessionWith(turn.state, link.peer)
  if (link.peer === settings.self) return ["self", "it is this node's own id"]
  if (isBlocked(turn.state, link.peer)) return ["blocked", "the node is blocked"]
  if (present !== undefined && !replaces(turn, link, present))
    return ["conflict", "there is a connection to that node already"]
  if (link.direction === "outbound" || (link.isSecure && lookUp(targets, link.peer)?.isPersistent))
    return undefined
  if (isBanned(turn, link)) return ["banned", "the peer has broken the protocol too often"]
  if (!takeToken(turn, link)) return ["rate-limit", "the host connects too often"]
  if (present !== undefined) return undefined
  const inbound = allSessions(turn.state).filter(({ direction }) => direction === "inbound")
  if (inbound.length >= settings.connectionsMax.inbound)
    return ["connection-limit", "there are too many connections"]
  // Ids cost nothing, so one host could otherwise take every place.
  const fromHost = inbound.filter(
    ({ publicHost }) => publicHost !== undefined && publicHost === link.publicHost,
  )
  return fromHost.length >= limits.connectionsPerHostMax
    ? ["connection-limit", "the host has too many connections"]
    : undefined
}

/** `since` is how far back to ask for announcements. */
export const admit = (turn: Turn, link: Link, since: number): void => {
  const refused = refusalOf(turn, link)
  if (refused !== undefined) return close(turn, link, refused[1], refused[0])
  const present = sessionWith(turn.state, link.peer)
  if (present !== undefined) {
    keepCredit(turn, present)
    turn.actions.push({
      type: "close",
      link: present,
      wasOpen: true,
      reason: "a better connection replaced it",
    })
  }
  const { now } = turn
  const session: Session = {
    ...link,
    since: now,
    connectedAt: turn.wallClock,
    heardAt: now,
    pingedAt: 0,
    isPaced: needsPacing(turn.state.settings, link, false),
    ...openingCredit(turn, link),
    outbox: [],
    isSapwood: false,
    isRelay: false,
    shortcuts: HashMap.empty(),
    filter: undefined,
    inventory: undefined,
    unlisted: HashSet.empty(),
    replay: undefined,
    rounds: 0,
    roundAt: after(turn, roundDelayOf(turn.state, 0)),
    backlog: [],
    unsettled: HashSet.empty(),
    sweptTo: "",
    askedInVain: HashSet.empty(),
    doubts: HashMap.empty(),
    news: HashMap.empty(),
    answeredAt: HashMap.empty(),
  }
  update(turn, {
    sessions: HashMap.set(turn.state.sessions, link.peer, session),
    missingAt: Math.min(turn.state.missingAt, now + 1000),
  })
  turn.actions.push({ type: "opened", link })
  greet(turn, session, since)
}

/** A connection may have died unnoticed. So each peer counts as long silent: it is pinged, and soon dropped. */
export const doubtSessions = (turn: Turn): void => {
  const silentSince = turn.now + answerAfterWakingMaxMs - silenceMaxMs
  for (const { peer, heardAt } of allSessions(turn.state))
    if (heardAt > silentSince) updateSession(turn, peer, () => ({ heardAt: silentSince, pingedAt: 0 }))
}

const ping = (turn: Turn, session: Session): void => {
  updateSession(turn, session.peer, () => ({ pingedAt: turn.now }))
  send(turn, session, { type: "ping", pongSizeBytes: 0, sizeBytes: 0 })
}

/** A peer that has long been sending hears nothing from us, and its own ping waits behind its data. */
export const reassure = (turn: Turn, session: Session, sendingSince = turn.now): void => {
  if (turn.now - Math.max(sendingSince, session.pingedAt) >= silenceMaxMs / 2) ping(turn, session)
}

/** Pings a quiet peer, and drops a silent one. */
export const keepAlive = (turn: Turn, session: Session): void => {
  if (isDue(turn, session.heardAt + silenceMaxMs)) {
    return close(turn, session, "the peer has gone silent", "silence")
  }
  const { pingAfterMs } = turn.state.settings.tuning
  const pingIntervalMs = Math.min(pingAfterMs, pingIntervalMaxMs)
  if (isDue(turn, Math.max(session.heardAt + pingAfterMs, session.pingedAt + pingIntervalMs))) {
    ping(turn, session)
    after(turn, pingIntervalMs)
  }
}
