import * as Effect from "effect/Effect"

/** One answer for each question: that in `known`, or else what `ask` gives. It is asked once, for all the gaps. */
export const fillGaps = <Question, Answer, E>(
  questions: readonly Question[],
  known: readonly (Answer | undefined)[],
  ask: (rest: Question[]) => Effect.Effect<readonly (Answer | undefined)[], E>,
): Effect.Effect<(Answer | undefined)[], E> => {
  if (known.length === questions.length && !known.includes(undefined)) return Effect.succeed(known.slice())
  const rest = questions.filter((_, index) => known[index] === undefined)
  return Effect.map(ask(rest), (found) => {
    let next = 0
    return questions.map((_, index) => known[index] ?? found[next++])
  })
}
