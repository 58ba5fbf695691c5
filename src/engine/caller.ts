import * as Clock from "effect/Clock"
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import { InvalidInput } from "../core/errors.ts"
import type { CommitTime } from "../core/git/commit.ts"

/** What a command brings along when it writes through a running node. */
export interface CallerSettings {
  /** A fixed time for its commits. */
  readonly commitSeconds?: number | undefined
  readonly announce?: boolean | undefined
}

export const Caller = Context.Reference<CallerSettings>("sapwood/Caller", { defaultValue: () => ({}) })

/** Fixes the time of the commits that some work makes, if one is given. */
export const datedAt = <A, E>(
  work: Effect.Effect<A, E>,
  time: number | Date | undefined,
): Effect.Effect<A, E> =>
  Effect.updateService(work, Caller, (caller) =>
    time === undefined ? caller : { ...caller, commitSeconds: Number(time) / 1000 },
  )

export interface TimeOptions {
  readonly commitSeconds?: (() => number | undefined) | undefined
  /** The default is UTC. */
  readonly utcOffsetMinutes?: ((nowMs: number) => number) | undefined
}

/** The last second that a `Date` can hold. */
const secondsMax = 8_640_000_000_000

/** A fixed time is in UTC, as it is in Heartwood. */
export const commitTime = Effect.fnUntraced(function* (
  options: TimeOptions,
): Effect.fn.Return<CommitTime, InvalidInput> {
  const fixed = (yield* Caller).commitSeconds ?? options.commitSeconds?.()
  if (fixed !== undefined) {
    const seconds = Math.floor(fixed)
    if (Number.isFinite(seconds) && seconds <= secondsMax)
      return { seconds: Math.max(0, seconds), offsetMinutes: 0 }
    return yield* new InvalidInput({
      message: `A write cannot be dated ${fixed}. Give seconds since 1970, up to ${secondsMax}, as commitSeconds or GIT_COMMITTER_DATE.`,
    })
  }
  const now = yield* Clock.currentTimeMillis
  return { seconds: Math.floor(now / 1000), offsetMinutes: options.utcOffsetMinutes?.(now) ?? 0 }
})
