/** Ways for the operations of some histories to reach a node. */
import fc from "fast-check"
import { chooser, type History } from "../histories/script.ts"
import { carriedRef, type RefMoves } from "../replica.ts"

export interface Schedule {
  readonly shuffle: number
  readonly batchSize: number
}

export const schedules: fc.Arbitrary<Schedule> = fc.record({
  shuffle: fc.noShrink(fc.nat()),
  batchSize: fc.constantFrom(1, 1, 2, 5, 1000),
})

/**
 * Every operation once, each by a carrier of its own. A ref brings its ancestors with it, so any order is mostly
 * one big batch: here an operation is only ever a few places from where it was written.
 */
export const batchesOf = (
  histories: readonly History[],
  { shuffle, batchSize }: Schedule,
  firstCarrier = 0,
): RefMoves[] => {
  const choose = chooser(shuffle)
  const spread = choose([0, 3, 8, 100])
  const moves = histories
    .flatMap((history) =>
      history.operations.map(({ id }, index) => ({
        move: [carriedRef(firstCarrier + index, history), id] as const,
        place: index + spread * choose([0, 0.1, 0.3, 0.6, 1]),
      })),
    )
    .sort((a, b) => a.place - b.place)
    .map(({ move }) => move)
  return Array.from({ length: Math.ceil(moves.length / batchSize) }, (_, index) =>
    moves.slice(index * batchSize, (index + 1) * batchSize),
  )
}
