/** Folds a history on request, to say what became of each operation or what the state once was. */
import * as Effect from "effect/Effect"
import type { Explanation } from "../../api/cobs.ts"
import { checkedId } from "../../api/input.ts"
import { type Evaluation, evaluating, type Verdict, type Verdicts } from "../../core/cob/evaluate.ts"
import type { Entries } from "../../core/cob/graph.ts"
import type { Reducer } from "../../core/cob/reducer.ts"
import { NotFound, type SapwoodError } from "../../core/errors.ts"
import type { Oid } from "../../core/ids.ts"
import { presentVerdict } from "../../protocol/present.ts"
import { theOnly } from "./lookup.ts"

export interface Foldable<State, Action, Context> {
  readonly reducer: Reducer<State, Action, Context>
  readonly context: Context
  readonly id: Oid
  readonly entries: Entries
}

const operationsPerTurn = 256

/** Runs a fold with pauses, so that a long history does not hold the event loop. */
export const runFold = Effect.fnUntraced(function* <State, End>(
  verdicts: Verdicts<State, End>,
  observe: (verdict: Verdict<State>) => void,
): Effect.fn.Return<End> {
  for (let count = 1; ; count++) {
    const next = verdicts.next()
    if (next.done) return next.value
    observe(next.value)
    if (count % operationsPerTurn === 0) yield* Effect.yieldNow
  }
})

export const fold = <State, Action, Context>(
  { reducer, context, id, entries }: Foldable<State, Action, Context>,
  observe: (verdict: Verdict<State>) => void,
): Effect.Effect<Evaluation<State>> =>
  Effect.suspend(() => runFold(evaluating(reducer, context, id, entries), observe))

export const explain = <State, Action, Context>(
  history: Foldable<State, Action, Context>,
): Effect.Effect<Explanation[]> =>
  Effect.suspend(() => {
    const explanations: Explanation[] = []
    const note = (verdict: Verdict<State>) => explanations.push(presentVerdict(verdict))
    return Effect.as(fold(history, note), explanations)
  })

export const noObject = (id: Oid): NotFound =>
  new NotFound({ message: `There is no object ${id}: its first operation is not valid.` })

/** The final state, or the state just after one operation had its turn. */
export const stateAsOf = Effect.fnUntraced(function* <State, Action, Context>(
  history: Foldable<State, Action, Context>,
  asOf: string | undefined,
): Effect.fn.Return<State, SapwoodError> {
  const wanted =
    asOf === undefined
      ? undefined
      : yield* theOnly("operation", yield* checkedId(asOf), [...history.entries.values()])
  let then: State | undefined
  const { state } = yield* fold(history, (verdict) => {
    if (verdict.entry === wanted) then = verdict.state
  })
  return (wanted === undefined ? state : then) ?? (yield* noObject(history.id))
})
