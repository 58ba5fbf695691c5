/** Rate limits and penalties. */
import * as HashMap from "effect/HashMap"
import type { NodeId } from "../ids.ts"
import { limits } from "../limits.ts"
import type { Gauge, Link, State } from "./state.ts"
import { lookUp, type Turn, update } from "./turn.ts"

const violationPoints = 8
const noDialPoints = 32
const banPoints = 64
const penaltyHalfLifeMs = 10 * 60_000

/** Strangers can fill a table of gauges. It then keeps the half that was used last. */
export const withGauge = (
  gauges: HashMap.HashMap<string, Gauge>,
  key: string,
  gauge: Gauge,
): HashMap.HashMap<string, Gauge> => {
  if (HashMap.size(gauges) < limits.hostsRememberedMax) return HashMap.set(gauges, key, gauge)
  const recent = HashMap.toEntries(gauges).sort(([, a], [, b]) => b.at - a.at)
  return HashMap.set(HashMap.fromIterable(recent.slice(0, limits.hostsRememberedMax / 2)), key, gauge)
}

/** Takes a token for a message or a connection. A persistent peer is exempt only where its id is proven. */
export const takeToken = (turn: Turn, link: Link): boolean => {
  const { settings, buckets, targets } = turn.state
  if (link.publicHost === undefined || (link.isSecure && lookUp(targets, link.peer)?.isPersistent))
    return true
  const { fillRate, capacity } = settings.rates[link.direction]
  const { value, at } = lookUp(buckets, link.publicHost) ?? { value: capacity, at: turn.now }
  const tokens = Math.min(capacity, value + (fillRate * Math.max(0, turn.now - at)) / 1000)
  if (tokens >= 1)
    update(turn, { buckets: withGauge(buckets, link.publicHost, { value: tokens - 1, at: turn.now }) })
  return tokens >= 1
}

/** What is done under a claimed id is held against the host, so that it cannot discredit the node. */
const offenderOf = ({ isSecure, peer, publicHost }: Link): string =>
  isSecure ? peer : (publicHost ?? `claimed ${peer}`)

const pointsOf = ({ penalties }: State, offender: string, now: number): number => {
  const { value, at } = lookUp(penalties, offender) ?? { value: 0, at: now }
  return Math.round(value / 2 ** (Math.max(0, now - at) / penaltyHalfLifeMs))
}

export const penalize = (turn: Turn, link: Link): void => {
  const value = pointsOf(turn.state, offenderOf(link), turn.now) + violationPoints
  update(turn, { penalties: withGauge(turn.state.penalties, offenderOf(link), { value, at: turn.now }) })
}

export const isBanned = ({ state, now }: Turn, link: Link): boolean =>
  pointsOf(state, offenderOf(link), now) >= banPoints

export const isWorthDialling = ({ state, now }: Turn, node: NodeId, host: string): boolean =>
  [node, host, `claimed ${node}`].every((offender) => pointsOf(state, offender, now) < noDialPoints)
