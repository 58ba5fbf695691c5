/** Every error leaves as JSON with a status and a cause. */
import * as Schema from "effect/Schema"
import { HttpApiSchemaError } from "effect/http-api/HttpApiError"
import type { HttpServerResponse } from "effect/http/HttpServerResponse"
import { isSapwoodError, type SapwoodError } from "../core/errors.ts"
import { jsonResponse } from "./json.ts"

export const Failure = Schema.Struct({
  success: Schema.Literal(false),
  code: Schema.Int,
  /** The name of the error's class in the library, or of the rule of HTTP that was broken. */
  cause: Schema.String,
  reason: Schema.optionalKey(Schema.String),
  /** Those at which a merge conflicts. */
  files: Schema.optionalKey(Schema.Array(Schema.String)),
  /** The part of the input that was refused, such as `add.0`, and what belongs there. */
  field: Schema.optionalKey(Schema.String),
  expected: Schema.optionalKey(Schema.String),
  error: Schema.String,
}).annotate({ identifier: "Failure", description: "What went wrong, and what can be done about it." })
export type Failure = typeof Failure.Type

const refusals = {
  Unauthorized: 401,
  Forbidden: 403,
  MethodNotAllowed: 405,
  NeedsDisk: 409,
  OutcomeUnknown: 409,
  PreconditionFailed: 412,
  TooLarge: 413,
  UnsupportedMediaType: 415,
  KeyReused: 422,
  TooManyRequests: 429,
} as const

/** A request that the server turns down by itself, without asking the node. */
export class Refusal extends Error {
  readonly kind: keyof typeof refusals
  readonly headers: Readonly<Record<string, string>>

  constructor(kind: Refusal["kind"], message: string, headers: Refusal["headers"] = {}) {
    super(message)
    this.kind = kind
    this.headers = headers
  }
}

export const unauthorized = (
  message = "Sign in through the link that `rad web` prints, or send a token as `Authorization: Bearer`.",
): Refusal => new Refusal("Unauthorized", message, { "www-authenticate": "Bearer" })

const statuses: Record<SapwoodError["_tag"], number> = {
  InvalidInput: 400,
  NotARepository: 400,
  AmbiguousId: 400,
  UnknownRepository: 404,
  NotFound: 404,
  Aborted: 408,
  WriteRefused: 409,
  TransactionFailed: 409,
  NetworkUnavailable: 409,
  FormatTooNew: 500,
  GitUnavailable: 500,
  StorageFailed: 500,
  PeerUnreachable: 502,
  FetchFailed: 502,
  HomeLocked: 503,
  KeyUnavailable: 503,
  NodeClosed: 503,
  TimedOut: 504,
}

const statusesByReason: Record<string, number> = { unauthorized: 403, invalid: 422, full: 507 }

const partsOfRequest: Record<string, string> = { Params: "path", Query: "query", Payload: "body" }

const errorLengthMax = 2000

/** Refusals are worded in one of two ways, and only the words cross the control socket. */
const culpritIn = (text: string): Pick<Failure, "field" | "expected"> => {
  const [, named, range] = /: the (\w+) must be (.+?)\.?$/.exec(text) ?? []
  if (named && range) return { field: named, expected: range }
  const [, expected, path = ""] = /\bExpected (.+?)(?: at ((?:\["?\w+"?\])+))?\.?$/.exec(text) ?? []
  const field = path.match(/\w+/g)?.join(".")
  return { ...(field && { field }), ...(expected && { expected }) }
}

export const describeFailure = (error: unknown): Omit<Failure, "success"> => {
  if (error instanceof Refusal) return { code: refusals[error.kind], cause: error.kind, error: error.message }
  if (HttpApiSchemaError.is(error) && error.kind in partsOfRequest) {
    const text = `Invalid ${partsOfRequest[error.kind]}: ${error.cause.message.replaceAll(/\s+/g, " ")}`
    const told = text.slice(0, errorLengthMax)
    return { code: 400, cause: "InvalidInput", ...culpritIn(told), error: told }
  }
  if (!isSapwoodError(error))
    return { code: 500, cause: "Defect", error: `The server failed: ${String(error)}` }
  const files = error._tag === "WriteRefused" ? error.files : undefined
  const told = {
    code: statuses[error._tag],
    cause: error._tag,
    error: error.message,
    ...(files && { files }),
    ...(error._tag === "NotARepository" && { field: "path" }),
    ...(error._tag === "InvalidInput" && culpritIn(error.message.slice(0, errorLengthMax))),
  }
  return "reason" in error
    ? { ...told, code: statusesByReason[error.reason] ?? told.code, reason: error.reason }
    : told
}

/** The text of a fault of ours can name files and private repositories, so strangers do not get it. */
export const failureResponse = (error: unknown, isSignedIn: boolean): HttpServerResponse => {
  const failure = describeFailure(error)
  const text = failure.code < 500 || isSignedIn ? failure.error : "The server could not answer."
  const headers = error instanceof Refusal ? error.headers : {}
  return jsonResponse({ success: false, ...failure, error: text }, failure.code, headers)
}
