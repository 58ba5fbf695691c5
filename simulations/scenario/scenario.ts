/** A whole run as plain data. It is also the format of the files that `--replay` reads. */
import * as Result from "effect/Result"
import * as Schema from "effect/Schema"
import { InvalidInput } from "../../src/core/errors.ts"
import { parseJson } from "../../src/core/json/parse.ts"
import { limits } from "../../src/core/limits.ts"
import { nodesNamedIn, Weather } from "../world/weather.ts"

const { optionalKey } = Schema
const Flag = optionalKey(Schema.Literal(true))
const Name = Schema.String.check(Schema.isPattern(/^[a-z][a-z0-9-]{0,31}$/))
export const nodeNameRule = "a name of up to 32 small letters, digits and hyphens that begins with a letter"
export const isNodeName: (name: string) => boolean = Schema.is(Name)
const Milliseconds = Schema.Natural.check(Schema.isLessThanOrEqualTo(limits.simulatedWaitMaxMs))

const NodePlan = Schema.Struct({
  name: Name,
  /** The nodes that it keeps a connection to. */
  dials: Schema.Array(Name),
  /** Has a public address, and so passes on the announcements of others. */
  relay: Flag,
  /** Of the public repository. The first node always is one. */
  delegate: Flag,
  /** May see the private repository, which the first node founds if there is any such node. */
  insider: Flag,
  dishonest: Flag,
  /** Stays off until a `join` step, or the healing. */
  late: Flag,
  skewMs: optionalKey(Schema.Int),
})
export type NodePlan = typeof NodePlan.Type

const Step = Schema.Struct({
  /** The wait since the step before began. Steps do not wait for each other. */
  afterMs: Milliseconds,
  node: Name,
  do: Schema.String,
  /** The nodes that it is done to, or that are on the same side of a partition. */
  others: optionalKey(Schema.Array(Name)),
  private: Flag,
  forMs: optionalKey(Milliseconds),
  /** Decides whatever else there is to choose, such as which issue. */
  pick: optionalKey(Schema.Natural),
})
export type Step = typeof Step.Type

const Scenario = Schema.Struct({
  version: Schema.Literal(1),
  seed: Schema.Natural,
  /** The shape that `dials` began with. It is only for the reader. */
  topology: optionalKey(Schema.String),
  threshold: Schema.Natural.check(Schema.isGreaterThan(0)),
  weather: Weather,
  nodes: Schema.Array(NodePlan).check(Schema.isMinLength(1), Schema.isMaxLength(limits.simulatedNodesMax)),
  steps: Schema.Array(Step).check(Schema.isMaxLength(limits.simulatedStepsMax)),
})
export type Scenario = typeof Scenario.Type

/** JSON with one node or step to a line. */
export const formatScenario = (scenario: Scenario): string => {
  const inLine = (value: unknown) => JSON.stringify(value, null, 1).replaceAll(/\n */g, " ")
  const fields = Object.entries(scenario).map(([name, value]) => {
    const isList = Array.isArray(value) && value.length > 0
    return `  "${name}": ${isList ? `[\n    ${value.map(inLine).join(",\n    ")}\n  ]` : inLine(value)}`
  })
  return `{\n${fields.join(",\n")}\n}\n`
}

const decode = Schema.decodeUnknownResult(Scenario, { onExcessProperty: "error" })

export const notAScenario = (cause: string, file?: string): InvalidInput =>
  new InvalidInput({ message: `Invalid scenario${file === undefined ? "" : ` in ${file}`}: ${cause}` })

/** Throws `InvalidInput`. */
export const parseScenario = (text: string, file?: string): Scenario => {
  const refuse = (cause: string) => notAScenario(cause, file)
  // This reader names the line of a mistake.
  Result.getOrThrowWith(parseJson(text), (cause) => refuse(`${cause}.`))
  const scenario = Result.getOrThrowWith(decode(JSON.parse(text)), ({ message }) =>
    refuse(`${message.replaceAll(/\s*\n\s*/g, " ")}.`),
  )
  const { nodes, steps } = scenario
  const names = new Set(nodes.map(({ name }) => name))
  const used = [
    ...nodes.flatMap(({ dials }) => dials),
    ...steps.flatMap(({ node, others = [] }) => [node, ...others]),
    ...nodesNamedIn(scenario.weather),
  ]
  const unknown = used.find((name) => !names.has(name))
  if (unknown !== undefined) throw refuse(`there is no node named ${unknown}.`)
  if (names.size < nodes.length) throw refuse("two nodes have the same name.")
  if (nodes[0]?.late || nodes[0]?.dishonest) throw refuse("the first node cannot be late or dishonest.")
  return scenario
}
