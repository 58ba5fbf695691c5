/** Reads objects of a user's own type: folds their histories, and remembers the results so as to continue them. */
import * as Effect from "effect/Effect"
import * as Result from "effect/Result"
import type { Boxed, CustomContext, CustomReducer } from "../../api/cob-reducer.ts"
import type { CobType } from "../../api/cob-type.ts"
import type { Cob, Cobs, History } from "../../api/cobs.ts"
import { type Checkpoint, Checkpoints, continuationOf } from "../../core/cob/checkpoints.ts"
import { continuing } from "../../core/cob/evaluate.ts"
import type { SapwoodError } from "../../core/errors.ts"
import { parseDoc } from "../../core/identity/doc.ts"
import { type Oid, parseOid } from "../../core/ids.ts"
import { memoize } from "../../core/memo.ts"
import type { CollectionCalls } from "./collection-calls.ts"
import { makeSnapshots, type SnapshotCalls } from "./custom-snapshots.ts"
import { fold, type Foldable, runFold } from "./explain.ts"
import type { Known } from "./known-object.ts"

export type RawCobs = Omit<Cobs<"effect">, "of"> & SnapshotCalls & CollectionCalls

export interface Folder<State, Action> {
  /** The whole history, ready to fold. */
  foldable(
    this: void,
    id: string,
  ): Effect.Effect<Foldable<Boxed<State>, Result.Result<Action, string>, CustomContext>, SapwoodError>
  current(this: void, id: string): Effect.Effect<Known<State>, SapwoodError>
}

const objectsRememberedMax = 1024

const parsedDoc = memoize(64, (text: string) => Result.getOrThrow(parseDoc(text)))

const contextOf = ({ documents }: Pick<History, "documents">): CustomContext => ({
  acceptedDoc: (revision) => (documents[revision] ? parsedDoc(documents[revision]) : undefined),
})

/** Whether a revision that earlier operations name has been accepted since, or is no longer. */
const authorityChanged = (before: History["documents"], after: History["documents"]): boolean =>
  Object.entries(before).some(([revision, text]) => after[revision as Oid] !== text)

export const presentCob = <State>(id: Oid, { value, unknown }: Boxed<State>, pruned: number): Cob<State> =>
  pruned + unknown === 0 ? { id, state: value } : { id, state: value, skipped: { pruned, unknown } }

export const makeFolder = <State, Action>(
  cobs: RawCobs,
  { name: type, snapshots: settings }: Pick<CobType<State, Action>, "name" | "snapshots">,
  reducer: CustomReducer<State, Action>,
): Folder<State, Action> => {
  const remembered = new Map<string, Known<State>>()
  const snapshots = settings && makeSnapshots(cobs, type, settings)

  /** For a prefix this is a guess, which the engine's answer confirms. */
  const recall = (id: string) =>
    remembered.get(id) ??
    (parseOid(id) ? undefined : Array.from(remembered.values()).find((known) => known.id.startsWith(id)))

  const foldable = (id: string) =>
    Effect.map(cobs.history(type, id), (history) => ({
      ...history,
      reducer,
      context: contextOf(history),
      entries: new Map(history.entries.map((entry) => [entry.id, entry])),
    }))

  const fromRoot = Effect.fnUntraced(function* (id: string): Effect.fn.Return<Known<State>, SapwoodError> {
    const history = yield* foldable(id)
    const checkpoints = new Checkpoints<Boxed<State>>()
    const end = yield* fold(history, (verdict) => checkpoints.note(verdict))
    const { version, heads, documents } = history
    return { ...checkpoints.upTo(end), id: history.id, version, heads, documents, snapshotTurns: 0 }
  })

  /** What has come after a checkpoint of `known`. No continuation if none of its checkpoints holds any more. */
  const since = (id: string, known: Known<State>, { frontier }: Checkpoint<unknown>) =>
    Effect.map(cobs.history(type, id, frontier.ends), ({ entries, ...history }) => {
      const continuation = continuationOf(entries, known.latest)
      // A checkpoint may have seen later operations as concurrent, so none outlives a withdrawal.
      const holds =
        history.id === known.id &&
        !authorityChanged(known.documents, history.documents) &&
        continuation?.isReachedBy(history.heads, known.frontier)
      return { history, continuation: holds ? continuation : undefined }
    })

  /** Goes on from the latest checkpoint that the new operations leave as it was. Nothing if there is none. */
  const continued = Effect.fnUntraced(function* (
    id: string,
    known: Known<State>,
  ): Effect.fn.Return<Known<State> | undefined, SapwoodError> {
    const { state, frontier, turns, pruned } = known
    const starts = [...known.earlier, { state, frontier, turns, pruned }]
    for (let start; (start = starts.at(-1)); starts.pop()) {
      const { history, continuation } = yield* since(id, known, start)
      if (history.id === known.id && history.version === known.version) return known
      if (state === undefined || continuation === undefined) return undefined
      if (!continuation.follows(start.frontier)) continue
      const checkpoints = new Checkpoints(starts, known.latest)
      const verdicts = continuing(reducer, contextOf(history), known.id, start, continuation)
      const end = yield* runFold(verdicts, (verdict) => checkpoints.note(verdict))
      const snapshotTurns = start.turns < known.snapshotTurns ? 0 : known.snapshotTurns
      if (end !== undefined) return { ...checkpoints.upTo(end), ...history, snapshotTurns }
    }
    return undefined
  })

  const isFollowedIn = (known: Known<State>) => (checkpoint: Checkpoint<unknown>) =>
    Effect.map(since(known.id, known, checkpoint), ({ continuation }) =>
      Boolean(continuation?.follows(checkpoint.frontier)),
    )

  const current = Effect.fnUntraced(function* (id: string): Effect.fn.Return<Known<State>, SapwoodError> {
    const before = recall(id) ?? (snapshots && (yield* snapshots.read(id)))
    const folded = (before && (yield* continued(id, before))) ?? (yield* fromRoot(id))
    const known = snapshots ? yield* snapshots.keep(folded, isFollowedIn(folded)) : folded
    if (remembered.size >= objectsRememberedMax) remembered.clear()
    remembered.set(known.id, known)
    return known
  })

  return { foldable, current }
}
