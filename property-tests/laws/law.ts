import { ok } from "node:assert"
import fc from "fast-check"
import { isSapwoodError } from "../../src/core/errors.ts"
import type { AcceptanceCase } from "../acceptance/acceptance-case.ts"
import { departureFrom } from "../model/difference.ts"

export interface LawOptions {
  /** How many inputs each law is tried on. It goes on for longer if they have not reached all that it is about. */
  readonly runs?: number
  /** The default is 1. */
  readonly seed?: number
  /** With the seed, replays one failure. Both are in its message. */
  readonly path?: string
  /** `false` reports the first input that fails as it is. */
  readonly shrink?: boolean
}

/** Notes that an input has led to a situation. */
export type Reach = (...situations: string[]) => void

interface Trial extends LawOptions {
  /** The law says nothing unless its inputs have led to each of these. */
  readonly reaches?: readonly string[]
}

const runsPerExtraRound = 10
const extraRoundsMax = 300
const seedsApart = 1_000_003

/** A law that holds for all `inputs`. If `check` throws, the case rejects with the smallest input that it finds. */
export const law = <Input>(
  name: string,
  inputs: fc.Arbitrary<Input>,
  { runs, seed = 1, path, shrink = true, reaches = [] }: Trial,
  check: (input: Input, reach: Reach) => void | Promise<void>,
): AcceptanceCase => ({
  name,
  run: async () => {
    const unreached = new Set(path === undefined ? reaches : [])
    const reach: Reach = (...situations) => situations.forEach((situation) => unreached.delete(situation))
    const property = fc.asyncProperty(inputs, async (input) => check(input, reach))
    const always = { includeErrorInReport: true, endOnFailure: !shrink }
    await fc.assert(property, { ...always, seed, numRuns: runs, path })
    for (let round = 1; unreached.size > 0 && round <= extraRoundsMax; round++)
      await fc.assert(property, { ...always, seed: seed + round * seedsApart, numRuns: runsPerExtraRound })
    ok(unreached.size === 0, `No input has led to: ${[...unreached].join("; ")}.`)
  },
})

export const agrees = (found: unknown, modelled: unknown, what: string): void => {
  const departure = departureFrom(modelled, found, what)
  ok(departure === undefined, departure)
}

export interface Refusal {
  /** Its reason, or for bad input the name of its class. */
  readonly refused: string
  readonly message: string
}

/** A write may be refused, but only in the user's terms: a defect, a failure of storage or a garbled message is a fault. */
export const unlessRefused = <A>(write: Promise<A>): Promise<A | Refusal> =>
  write.catch((error: unknown) => {
    if (!isSapwoodError(error) || !["InvalidInput", "NotFound", "WriteRefused"].includes(error._tag))
      throw error
    const { message } = error
    ok(
      /\w+ \w+/.test(message) && !/: (undefined)?\.?$|\[object /.test(message),
      `A refusal says "${message}".`,
    )
    return { refused: error._tag === "WriteRefused" ? error.reason : error._tag, message }
  })
