/** Reads objects of a user's own type: folds their histories, and remembers the results so as to continue them. */
import * as Effect from "effect/Effect"
import * as Result from "effect/Result"
import type { Boxed, CustomContext, CustomReducer } from "../../api/cob-reducer.ts"
import type { Cob, Cobs, History } from "../../api/cobs.ts"
import { applyContinuation, continuation, type Evaluation } from "../../core/cob/evaluate.ts"
import { isPruning } from "../../core/cob/reducer.ts"
import type { SapwoodError } from "../../core/errors.ts"
import { parseDoc } from "../../core/identity/doc.ts"
import type { Oid } from "../../core/ids.ts"
import { memoize } from "../../core/memo.ts"
import { fold, type Foldable } from "./explain.ts"

export type RawCobs = Omit<Cobs<"effect">, "of">

/** An object as of one version of its history. */
export interface Known<State> extends Evaluation<Boxed<State>>, Omit<History, "entries"> {
  /** How many of its entries are pruned. */
  readonly pruned: number
}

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
  type: string,
  reducer: CustomReducer<State, Action>,
): Folder<State, Action> => {
  const remembered = new Map<string, Known<State>>()

  const foldable = (id: string) =>
    Effect.map(cobs.history(type, id), (history) => ({
      ...history,
      reducer,
      context: contextOf(history),
      entries: new Map(history.entries.map((entry) => [entry.id, entry])),
    }))

  const fromRoot = Effect.fnUntraced(function* (id: string): Effect.fn.Return<Known<State>, SapwoodError> {
    const history = yield* foldable(id)
    let pruned = 0
    const evaluation = yield* fold(history, ({ rejection }) => (pruned += Number(isPruning(rejection))))
    const { version, heads, documents } = history
    return { ...evaluation, id: history.id, version, heads, documents, pruned }
  })

  const continued = Effect.fnUntraced(function* (known: Known<State>) {
    const { entries, ...history } = yield* cobs.history(type, known.id, [
      ...known.frontier.ends,
      ...known.heads,
    ])
    if (history.version === known.version) return known
    if (known.state === undefined || authorityChanged(known.documents, history.documents)) return undefined
    const next = continuation(reducer, known.frontier, history.heads, entries)
    const evaluation = next && applyContinuation(reducer, contextOf(history), known.state, next)
    return evaluation && { ...evaluation, ...history, pruned: known.pruned }
  })

  const current = Effect.fnUntraced(function* (id: string): Effect.fn.Return<Known<State>, SapwoodError> {
    const before = remembered.get(id)
    const known = (before && (yield* continued(before))) ?? (yield* fromRoot(id))
    if (remembered.size >= objectsRememberedMax) remembered.clear()
    remembered.set(known.id, known)
    return known
  })

  return { foldable, current }
}
