/**
 * Dating announcements by a clock that may be wrong. Peers ignore a timestamp that is not above the last one that they
 * took, and hang up on one that is over an hour ahead. So ours rise, unless that would leave them over an hour ahead.
 */
import { type Turn, update } from "./turn.ts"

const futureMaxMs = 60 * 60_000
/** How far ahead the log is told that timestamps may run, so that few announcements wait for the disk. */
const reservationMs = 2000

export const isFromTheFuture = ({ wallClock }: Turn, timestamp: number): boolean =>
  timestamp > wallClock + futureMaxMs

/** Which of the two clocks was wrong is not known, so on a leap the run of timestamps that is left may yet be resumed. */
const following = (turn: Turn): { readonly timestamp: number; readonly beforeLeap: number } => {
  const { timestamp: last, beforeLeap } = turn.state
  // A restart forgets what could not be logged, and peers ignore a node until it has passed that again.
  const isHeldBack = turn.isUnlogged === true && !isFromTheFuture(turn, last)
  const clock = isHeldBack ? last : Math.floor(turn.wallClock)
  if (Math.abs(clock - last) <= futureMaxMs) return { timestamp: Math.max(clock, last + 1), beforeLeap }
  const resumed = isFromTheFuture(turn, beforeLeap) ? 0 : beforeLeap
  return { timestamp: Math.max(clock, resumed + 1), beforeLeap: last }
}

export const nextTimestamp = (turn: Turn): number => {
  const { timestamp, beforeLeap } = following(turn)
  const until = timestamp + reservationMs
  update(turn, { timestamp, beforeLeap })
  if (timestamp > turn.state.reservedUntil || until < turn.state.reservedUntil) {
    update(turn, { reservedUntil: until })
    turn.events.push({ type: "reserved", until, beforeLeap })
  }
  return timestamp
}
