/** What the links of a simulated network are like. */
import * as Effect from "effect/Effect"
import * as Schema from "effect/Schema"
import { checked } from "../../src/api/input.ts"
import { InvalidInput } from "../../src/core/errors.ts"

const { optionalKey } = Schema
export const Probability = Schema.Number.check(Schema.isBetween({ minimum: 0, maximum: 1 }))
export const BytesPerSecond = Schema.Number.check(Schema.isGreaterThanOrEqualTo(1))

const linkFields = {
  /** One way. */
  latencyMs: optionalKey(Schema.Natural),
  jitterMs: optionalKey(Schema.Natural),
  /** In each direction. By default there is no limit. */
  bytesPerSecond: optionalKey(BytesPerSecond),
  /** For each announcement. `dropped` is another name for `loss`. */
  loss: optionalKey(Probability),
  dropped: optionalKey(Probability),
  duplicated: optionalKey(Probability),
  reordered: optionalKey(Probability),
  /** For each frame of a Git stream, that the connection is lost. */
  lostInFetch: optionalKey(Probability),
}

/** The weather between two nodes, in both directions. What it leaves out is as on the other links. */
export const LinkWeather = Schema.Struct({
  between: Schema.Tuple([Schema.String, Schema.String]),
  ...linkFields,
})
export type LinkWeather = typeof LinkWeather.Type

/** What all wires suffer until the network is healed. */
export const Weather = Schema.Struct({
  ...linkFields,
  /** What one node can send on all its links together. */
  uplinkBytesPerSecond: optionalKey(BytesPerSecond),
  links: optionalKey(Schema.Array(LinkWeather)),
  /** Healing does not end it. */
  lasting: optionalKey(Schema.Boolean),
})
export type Weather = typeof Weather.Type

const keyOf = (between: readonly string[]): string => between.toSorted().join(" ")

/** Looks up the weather between two nodes. It gives the loss as `dropped`, whichever name it was set by. */
export const byLink = (weather: Weather): ((one: string, other: string) => Weather) => {
  const over = (base: Weather, own: Weather): Weather => ({
    ...base,
    ...own,
    dropped: own.loss ?? own.dropped ?? base.dropped ?? 0,
  })
  const usual = over({}, weather)
  const special = new Map(weather.links?.map((link) => [keyOf(link.between), over(usual, link)]))
  return (one, other) => (special.size > 0 && special.get(keyOf([one, other]))) || usual
}

const faults = new Set(["jitterMs", "loss", "dropped", "duplicated", "reordered", "lostInFetch"])

const withoutFaults = <A extends object>(weather: A): A =>
  Object.fromEntries(Object.entries(weather).filter(([name]) => !faults.has(name))) as A

/** Distance and bandwidth, which are no faults. */
export const fairWeatherOf = (weather: Weather): Weather => ({
  ...withoutFaults(weather),
  links: weather.links?.map(withoutFaults) ?? [],
})

/** The latencies alone. */
export const distancesOf = ({ latencyMs: usualMs = 0, links = [] }: Weather): Weather => ({
  latencyMs: usualMs,
  links: links.map(({ between, latencyMs = usualMs }) => ({ between, latencyMs })),
})

export const nodesNamedIn = ({ links = [] }: Weather): string[] => links.flatMap(({ between }) => between)

// Scripts have always been free to compute the other fields, say a latency of 2.5.
const checkedFields = checked(
  Schema.Struct({
    loss: Schema.optional(Probability),
    bytesPerSecond: Schema.optional(BytesPerSecond),
    uplinkBytesPerSecond: Schema.optional(BytesPerSecond),
    links: Schema.optional(Schema.Array(LinkWeather)),
  }),
  "weather",
)

/** Throws `InvalidInput`. */
export const checkWeather = (weather: Weather, isNode: (name: string) => boolean): void => {
  Effect.runSync(checkedFields(weather))
  const unknown = nodesNamedIn(weather).find((name) => !isNode(name))
  if (unknown !== undefined)
    throw new InvalidInput({ message: `Invalid weather: there is no node named ${unknown}.` })
}
