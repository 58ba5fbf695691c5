/** The files of a study: a topology of one's own, and results as `rad sim --json` prints them. */
import { parse } from "node:path"
import * as Record from "effect/Record"
import * as Result from "effect/Result"
import * as Schema from "effect/Schema"
import { InvalidInput } from "../../src/core/errors.ts"
import { isJsonObject, parseJson } from "../../src/core/json/parse.ts"
import { trafficKinds } from "../world/frames.ts"
import { decoded, designOf, pointsOf } from "./design.ts"
import { OwnTopology } from "./own-topology.ts"
import { type Study, studyOf, type Trial } from "./results.ts"

const { Natural, Struct } = Schema

const objectIn = (text: string, what: string): object => {
  const refuse = (cause: string) => new InvalidInput({ message: `${what}: ${cause}.` })
  // This reader names the place of a mistake.
  if (!isJsonObject(Result.getOrThrowWith(parseJson(text), refuse))) throw refuse("it is not a JSON object")
  return JSON.parse(text) as object
}

/** Without a `name`, it is called after its file. Throws `InvalidInput`. */
export const parseTopology = (text: string, file: string): OwnTopology => {
  const what = `Invalid topology in ${file}`
  const name =
    parse(file)
      .name.match(/[\p{L}\p{N}]+/gu)
      ?.join("-")
      .slice(0, 64) ?? "own"
  return decoded(OwnTopology, { name, ...objectIn(text, what) }, what)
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

/** Throws `InvalidInput`. */
export const parseStudy = (text: string, file: string): Study => {
  const what = `Invalid results in ${file}`
  const lines = text.split("\n").flatMap((line, index) => {
    const place = `${what}, on its line ${index + 1}`
    return line.trim() === "" ? [] : [{ place, value: objectIn(line, place) }]
  })
  const refuse = (cause: string) =>
    new InvalidInput({
      message: `${what}: ${cause}. Give all that one \`rad sim --json\` printed for a study.`,
    })
  const last = lines.pop()?.value
  if (!isLastLine(last)) throw refuse("it does not end with the summary of a study")
  const design = designOf(last.conditions, last.sweep, last.seeds.length)
  const trials = lines.map(({ place, value }) => decoded(TrialLine, value, place) as Trial)
  const found = new Set(trials.map(({ seed, point }) => `${seed} ${point}`))
  const wanted = pointsOf(design).flatMap((_, point) => last.seeds.map((seed) => `${seed} ${point}`))
  if (
    trials.length !== wanted.length ||
    found.size !== wanted.length ||
    !wanted.every((key) => found.has(key))
  )
    throw refuse(`it does not have one line for each of its ${wanted.length} runs`)
  return studyOf(design, trials)
}
