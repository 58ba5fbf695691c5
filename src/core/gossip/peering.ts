/** Whom to dial: persistent peers for good, with back-off, and under dynamic peering a few from the address book. */
import * as HashMap from "effect/HashMap"
import type { NodeId } from "../ids.ts"
import { parsePeerAddress } from "../wire/address.ts"
import { isWorthDialling } from "./conduct.ts"
import type { Input } from "./protocol.ts"
import type { State, Target } from "./state.ts"
import { after, allSessions, isDue, lookUp, put, sessionWith, type Turn, update } from "./turn.ts"
import { isBlocked } from "./visibility.ts"

const redialMaxMs = 5 * 60_000
/** A connection that lasts this long ends the back-off. */
const steadyAfterMs = 30_000
/** How long an address from the book is left alone after it failed. */
const restMs = 10 * 60_000
const peeringIntervalMs = 30_000
const peeringSoonMs = 1000

export const backOffMs = ({ settings }: State, attempts: number): number =>
  Math.min(settings.tuning.redialDelayMs * 2 ** attempts, redialMaxMs)

export const setTarget = (turn: Turn, node: NodeId, target: Target | undefined): void =>
  update(turn, { targets: put(turn.state.targets, node, target) })

/** There is a new node to try, or room for one. */
export const lookForPeersSoon = (turn: Turn): void =>
  update(turn, { peeringAt: Math.min(turn.state.peeringAt, turn.now + peeringSoonMs) })

/** An id that is only claimed must not keep us from dialling that node's secure address. */
const isReached = (state: State, node: NodeId, { isSecure }: Target): boolean => {
  const session = sessionWith(state, node)
  return session !== undefined && (session.isSecure || !isSecure)
}

/** A dial failed, or a connection that was made at `since` is over. */
export const connectionEnded = (turn: Turn, node: NodeId, since?: number): void => {
  const target = lookUp(turn.state.targets, node)
  if (target?.dueAt !== Infinity || isReached(turn.state, node, target)) return
  const attempts = since !== undefined && turn.now - since >= steadyAfterMs ? 0 : target.attempts
  const delayMs = target.isPersistent ? backOffMs(turn.state, attempts) : restMs
  setTarget(turn, node, { ...target, attempts: attempts + 1, dueAt: after(turn, delayMs) })
  if (!target.isPersistent) lookForPeersSoon(turn)
}

export const endBackOff = (turn: Turn): void =>
  update(turn, {
    targets: HashMap.map(turn.state.targets, (target) => ({
      ...target,
      attempts: 0,
      dueAt: target.dueAt === Infinity ? Infinity : turn.now,
    })),
  })

const dial = (turn: Turn, node: NodeId, target: Target): void => {
  setTarget(turn, node, { ...target, dueAt: Infinity })
  if (!isReached(turn.state, node, target)) turn.actions.push({ type: "dial", node, address: target.address })
}

const roomForPeers = (state: State): number => {
  const dialling = HashMap.toEntries(state.targets).filter(
    ([node, { dueAt }]) => dueAt === Infinity && !sessionWith(state, node),
  )
  const outbound = allSessions(state).filter(({ direction }) => direction === "outbound")
  const { tuning, connectionsMax } = state.settings
  return Math.min(tuning.dynamicPeers, connectionsMax.outbound) - dialling.length - outbound.length
}

export const dialDue = (turn: Turn): void => {
  for (const [node, target] of turn.state.targets) {
    if (isBlocked(turn.state, node) || !isDue(turn, target.dueAt)) continue
    if (target.isPersistent) dial(turn, node, target)
    else setTarget(turn, node, undefined)
  }
  if (!turn.state.settings.isDynamic || !isDue(turn, turn.state.peeringAt)) return
  update(turn, { peeringAt: after(turn, peeringIntervalMs) })
  if (roomForPeers(turn.state) > 0) turn.actions.push({ type: "findCandidates" })
}

/** The candidates come in the order of preference. */
export const dialCandidates = (turn: Turn, { candidates }: Extract<Input, { type: "candidates" }>): void => {
  for (const { node, address, isSecure } of candidates) {
    const { state } = turn
    const isTaken =
      node === state.settings.self || HashMap.has(state.targets, node) || HashMap.has(state.sessions, node)
    if (
      isTaken ||
      isBlocked(state, node) ||
      !isWorthDialling(turn, node, parsePeerAddress(address)?.host ?? "")
    )
      continue
    if (roomForPeers(state) <= 0) return
    dial(turn, node, { address, isSecure, isPersistent: false, attempts: 0, dueAt: 0 })
  }
}
