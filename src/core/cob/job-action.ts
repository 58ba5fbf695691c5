/** The actions of a job. Each is an object with one key, its kind. */
import * as Schema from "effect/Schema"
import { OidFromText, spelled } from "../ids.ts"
import { oneKey, record, word } from "../json/shape.ts"

const hyphenated = "[0-9a-fA-F]{8}(?:-[0-9a-fA-F]{4}){3}-[0-9a-fA-F]{12}"
const uuidSpellings = new RegExp(`^(?:[0-9a-fA-F]{32}|(?:urn:uuid:)?${hyphenated}|\\{${hyphenated}\\})$`)

/** In lower case with hyphens, whichever way it was spelled. */
const parseUuid = (text: string): string | undefined =>
  uuidSpellings.test(text)
    ? text
        .replaceAll(/urn:uuid:|[-{}]/g, "")
        .toLowerCase()
        .replace(/^(.{8})(.{4})(.{4})(.{4})/, "$1-$2-$3-$4-")
    : undefined

const parseUrl = (text: string): string | undefined => {
  try {
    return new URL(text).href
  } catch {
    return undefined
  }
}

export const Uuid = spelled(Schema.String, "a UUID", parseUuid)
export const LogUrl = spelled(Schema.String, "a whole URL, such as https://ci.example/7", parseUrl)

const Reason = word(["Succeeded", "Failed"], { isBuffered: false })

export const JobAction = oneKey({
  Request: record({ oid: OidFromText }),
  Run: record({ uuid: Uuid, log: LogUrl }),
  Finished: record({ uuid: Uuid, reason: Reason }),
})
export type JobAction = typeof JobAction.Type
