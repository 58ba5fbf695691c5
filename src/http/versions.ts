/**
 * An ETag is `"<content>-<whole>"`. `If-None-Match` compares all of it. `If-Match` compares the content alone, which
 * leaves capabilities out: a confirmation that arrives while someone types must not refuse their edit.
 */
import * as HttpServerResponse from "effect/http/HttpServerResponse"
import { stringifyExactly } from "../node/json-text.ts"
import { Refusal } from "./failure.ts"
import { isRead } from "./guard.ts"
import { bytesOf } from "./json.ts"
import type { Visit } from "./site.ts"
import { sha256 } from "./tokens.ts"

type Response = HttpServerResponse.HttpServerResponse
export type Answer = (visit: Visit) => Promise<Response>

const digest = (content: string | Uint8Array) => sha256(content).slice(0, 20)

const capabilityFields = new Set(["allowed", "pending", "transactions", "commentCapabilities"])

const withoutCapabilities = (value: unknown): unknown => {
  if (Array.isArray(value)) return value.map(withoutCapabilities)
  if (typeof value !== "object" || value === null || !("allowed" in value)) return value
  const fields = Object.entries(value).filter(([name]) => !capabilityFields.has(name))
  return fields.map(([name, field]) => [name, withoutCapabilities(field)])
}

export const entityTag = (value: unknown, bytes: Uint8Array): string =>
  typeof value === "object" && value !== null && "allowed" in value
    ? `"${digest(stringifyExactly(withoutCapabilities(value)))}-${digest(bytes)}"`
    : `"${digest(bytes)}"`

const tagsIn = (header: string) => header.split(",").map((tag) => tag.trim().replace(/^W\//, ""))

const contentPart = (tag: string) => tag.replaceAll('"', "").split("-")[0]

export const unlessUnchanged = ({ method, headers }: Visit, response: Response): Response => {
  const bytes = isRead(method) && response.status === 200 ? bytesOf(response) : undefined
  if (bytes === undefined) return response
  const etag = response.headers["etag"] ?? entityTag(undefined, bytes)
  if (!tagsIn(headers["if-none-match"] ?? "").some((tag) => tag === etag || tag === "*"))
    return HttpServerResponse.setHeader(response, "etag", etag)
  const { "content-length": _length, "content-type": _type, ...kept } = response.headers
  return HttpServerResponse.empty({ status: 304, headers: { ...kept, etag } })
}

/** The issue, patch, identity, project or org that a write belongs to. */
const subjectPattern =
  /^\/api\/v1\/(?:orgs\/[^/]+|projects\/[^/]+(?:\/(?:issues|patches|identity\/revisions)\/[^/]+|\/identity)?)/

/** Conditional writes take turns, so of two that name the same version only one goes through. */
export const honouringIfMatch = (answer: Answer): Answer => {
  let turn: Promise<unknown> = Promise.resolve()
  const checkThenWrite = async (visit: Visit, wanted: readonly string[]) => {
    const url = new URL(subjectPattern.exec(visit.url.pathname)?.[0] ?? visit.url.pathname, visit.url)
    const { etag = "" } = (await answer({ ...visit, method: "GET", url, reply: {} })).headers
    if (wanted.some((tag) => tag === "*" || contentPart(tag) === contentPart(etag))) return answer(visit)
    throw new Refusal("PreconditionFailed", `${url.pathname} has changed since it was read. Read it again.`)
  }
  return (visit) => {
    const header = visit.headers["if-match"]
    if (header === undefined || isRead(visit.method)) return answer(visit)
    const result = turn.then(() => checkThenWrite(visit, tagsIn(header)))
    turn = result.catch(() => undefined)
    return result
  }
}
