/** A network that the user describes. It is also the format of the files that `--topology` reads. */
import * as Schema from "effect/Schema"
import { limits } from "../../src/core/limits.ts"
import { isNodeName, nodeNameRule } from "../scenario/scenario.ts"
import { inboundMax } from "../scenario/topology.ts"
import { LinkWeather } from "../world/weather.ts"

/** It labels rows and lines, so it holds nothing that a terminal or a spreadsheet would act on. */
const Label = Schema.String.check(
  Schema.isPattern(/^[\p{L}\p{N}][\p{L}\p{N} ._-]{0,63}$/u, {
    expected: "a name of up to 64 letters, digits, spaces, dots and hyphens",
  }),
)

/** The nodes that can be reached from `start`, nearest first. */
const reachedFrom = (start: string, pairs: readonly (readonly [string, string])[]): Set<string> => {
  const [reached, neighbours] = [new Set([start]), neighboursIn(pairs)]
  for (const name of reached) for (const next of neighbours.get(name) ?? []) reached.add(next)
  return reached
}

export const neighboursIn = (pairs: readonly (readonly [string, string])[]): Map<string, Set<string>> => {
  const neighbours = new Map<string, Set<string>>()
  const add = (from: string, to: string) =>
    neighbours.set(from, (neighbours.get(from) ?? new Set<string>()).add(to))
  for (const [one, other] of pairs) {
    add(one, other)
    add(other, one)
  }
  return neighbours
}

export const TopologyFields = Schema.Struct({
  name: Label,
  /** The first node of each pair dials the second. A link may have weather of its own. */
  links: Schema.Array(LinkWeather).check(Schema.isMinLength(1)),
  /** The nodes that pass on others' announcements. By default, those that are dialled. */
  relays: Schema.optionalKey(Schema.Array(Schema.String)),
})

const faultIn = ({ links, relays = [] }: typeof TopologyFields.Type): string | undefined => {
  const pairs = links.map(({ between }) => between)
  const neighbours = neighboursIn(pairs)
  const names = [...neighbours.keys()]
  const misnamed = names.find((name) => !isNodeName(name))
  if (misnamed !== undefined) return `${JSON.stringify(misnamed)} is not ${nodeNameRule}`
  if (names.length > limits.simulatedNodesMax) return `it has over ${limits.simulatedNodesMax} nodes`
  const [seen, callers] = [new Set<string>(), new Map<string, number>()]
  for (const [from, to] of pairs) {
    if (from === to) return `${from} is linked to itself`
    if (seen.has(`${from} ${to}`)) return `${from} and ${to} are linked twice`
    seen.add(`${from} ${to}`).add(`${to} ${from}`)
    callers.set(to, (callers.get(to) ?? 0) + 1)
    if ((callers.get(to) ?? 0) > inboundMax)
      return `${to} is dialled by more than the ${inboundMax} nodes that it accepts`
  }
  const stranger = relays.find((name) => !neighbours.has(name))
  if (stranger !== undefined) return `the relay ${JSON.stringify(stranger)} is in no link`
  const reached = reachedFrom(names[0] ?? "", pairs)
  const apart = names.find((name) => !reached.has(name))
  return apart && `no path joins ${names[0]} and ${apart}`
}

export const OwnTopology = TopologyFields.check(Schema.makeFilter(faultIn))
export type OwnTopology = typeof OwnTopology.Type
