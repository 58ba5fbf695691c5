/** When the snapshots of a user's type are read and stored. They only save time, so a failure fails no call. */
import * as Effect from "effect/Effect"
import * as Result from "effect/Result"
import type { Boxed } from "../../api/cob-reducer.ts"
import { decodeSnapshot, encodeSnapshot } from "../../api/cob-snapshot.ts"
import type { CobSnapshots } from "../../api/cob-type.ts"
import type { Checkpoint } from "../../core/cob/checkpoints.ts"
import type { SapwoodError } from "../../core/errors.ts"
import type { Oid } from "../../core/ids.ts"
import type { Known } from "./known-object.ts"

/** They are no part of the API, but cross the control socket. A node of an earlier version has neither. */
export interface SnapshotCalls {
  readSnapshot?(type: string, id: string): Effect.Effect<{ id: Oid; text: string } | null, SapwoodError>
  storeSnapshot?(type: string, id: Oid, ends: readonly Oid[], text: string): Effect.Effect<void, SapwoodError>
}

export interface Snapshots<State> {
  /** The object as of its snapshot, which has yet to be brought up to date. */
  read(id: string): Effect.Effect<Known<State> | undefined, SapwoodError>
  /** Stores one if it is due: the latest checkpoint that is old enough, and that the rest of the history follows. */
  keep(
    known: Known<State>,
    isFollowed: (checkpoint: Checkpoint<Boxed<State>>) => Effect.Effect<boolean, SapwoodError>,
  ): Effect.Effect<Known<State>>
}

// A snapshot stays this far behind, so that it outlives an edit that is concurrent with the latest ones.
const lagTurns = 8
const intervalTurns = 16

export const makeSnapshots = <State>(
  calls: SnapshotCalls,
  type: string,
  settings: CobSnapshots<State>,
): Snapshots<State> => {
  let hasWarned = false
  const warn = (id: Oid, cause: string) => {
    if (hasWarned) return Effect.void
    hasWarned = true
    return Effect.logWarning(`No snapshot of the ${type} object ${id} was stored: ${cause}.`)
  }

  const store = Effect.fnUntraced(function* (
    { id, documents, latest }: Known<State>,
    { state, ...checkpoint }: Checkpoint<Boxed<State>>,
  ) {
    if (state === undefined || calls.storeSnapshot === undefined) return
    const text = encodeSnapshot(settings, { ...checkpoint, state, documents, latest })
    if (Result.isFailure(text)) return yield* warn(id, text.failure)
    yield* calls.storeSnapshot(type, id, checkpoint.frontier.ends, text.success)
  })

  return {
    read: Effect.fnUntraced(function* (id) {
      const stored = calls.readSnapshot && (yield* calls.readSnapshot(type, id))
      const snapshot = stored && decodeSnapshot(settings, stored.text)
      if (!stored || !snapshot) return undefined
      return { ...snapshot, id: stored.id, version: 0, heads: [], earlier: [], snapshotTurns: snapshot.turns }
    }),

    keep: (known, isFollowed) => {
      const snapshotTurns = known.turns - lagTurns
      if (snapshotTurns < known.snapshotTurns + intervalTurns) return Effect.succeed(known)
      const candidates = known.earlier.filter(
        ({ turns }) => turns > known.snapshotTurns && turns <= snapshotTurns,
      )
      return Effect.gen(function* () {
        for (const checkpoint of candidates.reverse())
          if (yield* isFollowed(checkpoint)) return yield* store(known, checkpoint)
      }).pipe(Effect.ignore, Effect.as({ ...known, snapshotTurns }))
    },
  }
}
