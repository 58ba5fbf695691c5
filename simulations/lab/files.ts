/** The files of a study: a topology of one's own, and results as `rad sim --json` prints them. */
import { parse } from "node:path"
import * as Record from "effect/Record"
import * as Result from "effect/Result"
import * as Schema from "effect/Schema"
import { InvalidInput } from "../../src/core/errors.ts"
import { isJsonObject, parseJson } from "../../src/core/json/parse.ts"
import { trafficKinds } from "../world/frames.ts"
import { decoded, designOf, pointsOf } from "./design.ts"
import { mergeStudies } from "./merge.ts"
import { OwnTopology, TopologyFields } from "./own-topology.ts"
import { type Study, studyOf, type Trial } from "./results.ts"

const { Natural, Struct } = Schema

const objectIn = (text: string, what: string): object => {
  const refuse = (cause: string) => new InvalidInput({ message: `${what}: ${cause}.` })
  // This reader names the place of a mistake.
  if (!isJsonObject(Result.getOrThrowWith(parseJson(text), refuse))) throw refuse("it is not a JSON object")
  return JSON.parse(text) as object
}

const topologyExample =
  'A topology looks like {"links": [{"between": ["a", "b"], "latencyMs": 150, "loss": 0.1, "bytesPerSecond": 2000}]}.'

/** Without a `name`, it is called after its file. Throws `InvalidInput`. */
export const parseTopology = (text: string, file: string): OwnTopology => {
  const what = `Invalid topology in ${file}`
  const name =
    parse(file)
      .name.match(/[\p{L}\p{N}]+/gu)
      ?.join("-")
      .slice(0, 64) ?? "own"
  const fields = decoded(TopologyFields, { name, ...objectIn(text, what) }, what, topologyExample)
  return decoded(OwnTopology, fields, what)
}

const Volume = Struct({ frames: Natural, bytes: Natural })

const TrialLine = Struct({
  point: Natural,
  seed: Natural,
  digest: Schema.String,
  violation: Schema.NullOr(Struct({ law: Schema.String, message: Schema.String, atMs: Natural })),
  durationMs: Natural,
  amplification: Schema.Finite,
  writes: Schema.Array(
    Struct({
      author: Schema.String,
      repo: Natural,
      heldAfterMs: Schema.Record(Schema.String, Schema.NullOr(Natural)),
    }),
  ),
  traffic: Struct({
    byKind: Struct(Record.fromIterableWith(trafficKinds, (kind) => [kind, Volume])),
    byNode: Schema.Record(Schema.String, Struct({ sentBytes: Natural, receivedBytes: Natural })),
  }),
})

const isLastLine = Schema.is(
  Struct({
    conditions: Schema.Record(Schema.String, Schema.Unknown),
    sweep: Schema.Record(Schema.String, Schema.Unknown),
    seeds: Schema.NonEmptyArray(Natural),
  }),
)

/** What follows the lines of the runs. */
export const lastLineOf = ({ trials: _trials, ...rest }: Study): string => JSON.stringify(rest)

/** The file may hold several parts, one after another. Throws `InvalidInput`. */
export const parseStudy = (text: string, file: string): Study => {
  const what = `Invalid results in ${file}`
  const lines = text.split("\n").flatMap((line, index) => {
    const place = `${what}, on its line ${index + 1}`
    return line.trim() === "" ? [] : [{ place, value: objectIn(line, place) }]
  })
  const refuse = (cause: string) =>
    new InvalidInput({
      message: `${what}: ${cause}. Give all that \`rad sim --json\` printed for a study.`,
    })
  if (!isLastLine(lines.at(-1)?.value)) throw refuse("it does not end with the summary of a study")
  const [parts, pending] = [[] as Study[], [] as Trial[]]
  for (const { place, value } of lines) {
    if (!isLastLine(value)) {
      pending.push(decoded(TrialLine, value, place) as Trial)
      continue
    }
    const [design, trials] = [designOf(value.conditions, value.sweep, value.seeds.length), pending.splice(0)]
    const wanted = pointsOf(design).flatMap((_, point) => value.seeds.map((seed) => `${seed} ${point}`))
    const found = new Set(trials.map(({ seed, point }) => `${seed} ${point}`))
    const isWhole = found.size === wanted.length && wanted.every((key) => found.has(key))
    if (!isWhole || trials.length > found.size)
      throw refuse(`it does not have one line for each of its ${wanted.length} runs`)
    parts.push(studyOf(design, trials))
  }
  return mergeStudies(parts)
}
