/** Noticing that the clock has been set, and making up for what was said and refused by the old one. */
import { greet } from "./announce.ts"
import { endBackOff } from "./peering.ts"
import { reconcileAll } from "./repair.ts"
import { allSessions, type Turn, update } from "./turn.ts"

/** Smaller corrections are routine, and the repeats of an announcement outlast them. */
export const clockStepMinMs = 60_000

export const noticeClockStep = (turn: Turn): void => {
  const clockOffsetMs = turn.wallClock - turn.now
  const before = turn.state.clockOffsetMs
  if (before !== undefined && Math.abs(clockOffsetMs - before) < clockStepMinMs) return
  update(turn, { clockOffsetMs })
  if (before === undefined) return
  update(turn, { nodeStatement: undefined, inventory: undefined })
  endBackOff(turn)
  for (const session of allSessions(turn.state)) {
    greet(turn, session, turn.wallClock)
    reconcileAll(turn, session)
  }
}
