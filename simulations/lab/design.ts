/** What a study is to run: its conditions, what it sweeps, and its seeds. */
import { inspect } from "node:util"
import * as Result from "effect/Result"
import * as Schema from "effect/Schema"
import { InvalidInput } from "../../src/core/errors.ts"
import { limits } from "../../src/core/limits.ts"
import { checkShape } from "../scenario/generate.ts"
import { Conditions, defaultConditions, type Parameter, parameters, shapes } from "./conditions.ts"
import { OwnTopology } from "./own-topology.ts"

/** Every combination of these values is a point. The last parameter changes fastest. */
export type Sweep = { readonly [Name in Parameter]?: readonly Conditions[Name][] }

/** The swept values at one point. A topology of one's own stands by its name. */
export type Coordinates = Partial<Omit<Conditions, "topology"> & { readonly topology: string }>

export interface Design {
  /** What is not swept. */
  readonly conditions: Partial<Conditions>
  readonly sweep: Sweep
}

const refuse = (cause: string) => new InvalidInput({ message: `Invalid study: ${cause}.` })

/** Throws `InvalidInput`, whose message begins with `what` and ends with `remedy`. */
export const decoded = <A>(
  schema: Schema.ConstraintDecoder<A>,
  value: unknown,
  what: string,
  remedy = "",
): A =>
  Result.getOrThrowWith(
    Schema.decodeUnknownResult(schema, { onExcessProperty: "error" })(value),
    ({ message }) =>
      new InvalidInput({ message: `${what}: ${message.replaceAll(/\s+/g, " ")}. ${remedy}`.trim() }),
  )

export const labelOf = (value: Conditions[Parameter]): string | number | null =>
  typeof value === "object" && value !== null ? value.name : value

const checkValue = (name: string, value: unknown): void => {
  if (!parameters.includes(name as Parameter))
    throw refuse(`there is no parameter named ${name}. There are ${parameters.join(", ")}`)
  if (value === 0 && ["bytesPerSecond", "uplinkBytesPerSecond"].includes(name))
    throw refuse(`${name} cannot be 0. For no limit give unlimited, or null from a program`)
  if (name !== "topology" && typeof value === "string")
    throw refuse(
      `${name} cannot be ${inspect(value)}. Give a number with no unit, and commas between several`,
    )
  if (name !== "topology")
    decoded<unknown>(
      Conditions.fields[name as Parameter],
      value,
      `Invalid study: ${name} cannot be ${value === null ? "unlimited" : inspect(value)}`,
    )
  else if (typeof value === "object") decoded(OwnTopology, value, "Invalid topology")
  else if (!shapes.some((shape) => shape === value))
    throw refuse(`a topology is one of ${shapes.join(", ")}, or one of your own`)
}

const checkSwept = (name: string, values: unknown): void => {
  if (!Array.isArray(values) || values.length === 0)
    throw refuse(`the sweep of ${name} needs a list of values`)
  for (const value of values) checkValue(name, value)
  if (new Set(values.map(labelOf)).size < values.length)
    throw refuse(`the sweep of ${name} has a value twice`)
}

const definedIn = (fields: object): [string, unknown][] =>
  Object.entries(fields).filter(([, value]) => value !== undefined)

/** In the order of the results. */
export const pointsOf = ({ conditions, sweep }: Design): Conditions[] =>
  Object.entries(sweep).reduce(
    (points, [name, values]) =>
      points.flatMap((point) => values.map((value) => ({ ...point, [name]: value }))),
    [conditions as Conditions],
  )

export const coordinatesOf = ({ sweep }: Design, point: Conditions): Coordinates =>
  Object.fromEntries(Object.keys(sweep).map((name) => [name, labelOf(point[name as Parameter])]))

/** Fills in the defaults. Throws `InvalidInput`. */
export const designOf = (given: object, givenSweep: object, runs: number): Design => {
  const [fixed, swept] = [definedIn(given), definedIn(givenSweep)]
  for (const [name, value] of fixed) checkValue(name, value)
  for (const [name, values] of swept) checkSwept(name, values)
  const sweep: Sweep = Object.fromEntries(swept)
  const both = fixed.find(([name]) => name in sweep)
  if (both !== undefined) throw refuse(`${both[0]} is both set and swept`)
  const total = Object.values(sweep).reduce((product, { length }) => product * length, runs)
  if (total > limits.studyRunsMax)
    throw refuse(`it has ${total} runs over all its points, and the limit is ${limits.studyRunsMax}`)
  const all = Object.entries({ ...defaultConditions, ...Object.fromEntries(fixed) })
  const design = { conditions: Object.fromEntries(all.filter(([name]) => !(name in sweep))), sweep }
  const points = pointsOf(design)
  if ("nodes" in sweep && points.every(({ topology }) => typeof topology === "object"))
    throw refuse("a topology of your own brings its nodes, so to sweep nodes would change nothing")
  for (const { nodes, topology } of points)
    if (typeof topology === "string" && topology !== "dynamic") checkShape({ nodes, topology })
  return design
}
