/** The timers and the fan-out of gossip. They are each node's own choice: peers need not agree on them. */
import * as Hash from "effect/Hash"

export interface Tuning {
  /** The first change is announced at once. Those within this time of it are announced together. */
  readonly announceIntervalMs: number
  /** The same for the list of repositories that the node holds. */
  readonly inventoryIntervalMs: number
  /** When a change is first announced again to a Sapwood seed that has not been heard to hold it. */
  readonly repeatDelayMs: number
  /** How many times longer each later repeat waits. */
  readonly repeatBackoff: number
  readonly repeatsMax: number
  /** How often one peer's repeats about one repository are answered. */
  readonly answerIntervalMs: number
  /** When a failed fetch is first tried again. The wait doubles each time. */
  readonly fetchRetryDelayMs: number
  readonly fetchRetriesMax: number
  /** When a lost persistent peer is first dialled again. The wait doubles, up to five minutes. */
  readonly redialDelayMs: number
  /** How long a peer may be quiet before it is pinged. */
  readonly pingAfterMs: number
  /** The time between rounds of catching up with a peer. */
  readonly roundIntervalMs: number
  /** How many Sapwood seeds are told of a change at once. The others hear of it with the first repeat. */
  readonly fanOut: number
  /** How many peers a relay passes another's announcement on to. */
  readonly relayFanOut: number
  /** How many connections dynamic peering makes. */
  readonly dynamicPeers: number
}

export const defaultTuning: Tuning = {
  announceIntervalMs: 10,
  inventoryIntervalMs: 1000,
  // An echo takes six crossings of a link, which fit at 240 ms each. A rate limit refills only in pauses of a second.
  repeatDelayMs: 1500,
  repeatBackoff: 2,
  repeatsMax: 6,
  answerIntervalMs: 15_000,
  fetchRetryDelayMs: 1000,
  fetchRetriesMax: 8,
  redialDelayMs: 1000,
  pingAfterMs: 60_000,
  roundIntervalMs: 30 * 60_000,
  fanOut: Infinity,
  relayFanOut: Infinity,
  dynamicPeers: 8,
}

/** At most `count` of the sessions. The choice is as good as random, and differs with the `occasion`. */
export const someOf = <A extends { readonly peer: string }>(
  sessions: readonly A[],
  count: number,
  occasion: string,
): readonly A[] =>
  sessions.length <= count
    ? sessions
    : sessions
        .map((session) => ({ session, lot: Hash.string(`${session.peer} ${occasion} ${session.peer}`) }))
        .sort((a, b) => a.lot - b.lot)
        .slice(0, count)
        .map(({ session }) => session)
