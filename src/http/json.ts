import * as HttpServerResponse from "effect/http/HttpServerResponse"
import { stringifyExactly } from "../node/json-text.ts"

export const jsonResponse = (
  value: unknown,
  status = 200,
  headers: Readonly<Record<string, string>> = {},
): HttpServerResponse.HttpServerResponse =>
  HttpServerResponse.text(stringifyExactly(value), { status, headers, contentType: "application/json" })

/** The bytes of a response that is not a stream. */
export const bytesOf = ({
  body,
}: Pick<HttpServerResponse.HttpServerResponse, "body">): Uint8Array | undefined =>
  body._tag === "Uint8Array" ? body.body : undefined
