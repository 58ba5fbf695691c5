import { isDeepStrictEqual } from "node:util"
import { InvalidInput } from "../../src/core/errors.ts"
import { parameters } from "./conditions.ts"
import { type Study, studyOf } from "./results.ts"

/** Pools parts of one study that ran different seeds. The result is that of running them all at once. */
export const mergeStudies = (parts: readonly Study[]): Study => {
  const refuse = (cause: string) => new InvalidInput({ message: `Could not merge: ${cause}.` })
  const [first] = parts
  if (first === undefined) throw refuse("there are no parts")
  const seen = new Set<number>()
  for (const { conditions, sweep, seeds } of parts) {
    const differing = parameters.find(
      (name) =>
        !isDeepStrictEqual([conditions[name], sweep[name]], [first.conditions[name], first.sweep[name]]),
    )
    if (differing !== undefined) throw refuse(`the parts differ in ${differing}`)
    if (Object.keys(sweep).join() !== Object.keys(first.sweep).join())
      throw refuse("the parts give their sweeps in different orders")
    const repeated = seeds.find((seed) => seen.has(seed))
    if (repeated !== undefined) throw refuse(`seed ${repeated} is in two parts. Give each a range of its own`)
    for (const seed of seeds) seen.add(seed)
  }
  return studyOf(
    first,
    parts.flatMap(({ trials }) => trials),
  )
}
