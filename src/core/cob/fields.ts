/** The values that actions of issues and patches share, as they are read. */
import * as Schema from "effect/Schema"
import { OidFromText } from "../ids.ts"
import { closedRecord, nullable, record, tagged, Unsigned } from "../json/shape.ts"

const reactionPattern =
  /^[\u2700-\u27BF\u{1F300}-\u{1F64F}\u{1F680}-\u{1F6FF}\u{1F900}-\u{1F9FF}\u{1FA75}-\u{1FA77}\u{1FAC0}-\u{1FAC6}\u{1FAE0}-\u{1FAF8}]$/u

export const Emoji = Schema.String.check(
  Schema.makeFilter(
    (text) => reactionPattern.test(text) || "Expected one emoji of a single code point, such as 👍",
  ),
)

export const Labels = Schema.Array(Schema.String)

export const Embeds = Schema.Array(record({ name: Schema.String, content: Schema.String }))

const Span = closedRecord({ start: Unsigned, end: Unsigned })
const CodeRange = tagged("type", { lines: { range: Span }, chars: { line: Unsigned, range: Span } })

export const CodeLocation = record(
  { commit: OidFromText, path: Schema.String, old: nullable(CodeRange), new: nullable(CodeRange) },
  4,
)
export type CodeLocation = typeof CodeLocation.Type
