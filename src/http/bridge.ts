/** Between `node:http` and Effect's responses. Effect's own bridge needs Node 22. */
import type { IncomingMessage, ServerResponse } from "node:http"
import { gunzipSync } from "node:zlib"
import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import type { HttpServerResponse } from "effect/http/HttpServerResponse"
import { InvalidInput } from "../core/errors.ts"
import { limits } from "../core/limits.ts"
import { errorCode } from "../node/files.ts"
import { Refusal } from "./failure.ts"
import { bytesOf } from "./json.ts"

export const readBody = async (request: IncomingMessage, sizeMaxBytes: number): Promise<Buffer> => {
  const tooLarge = () =>
    new Refusal("TooLarge", `The body is larger than the limit of ${sizeMaxBytes} bytes.`)
  if (Number(request.headers["content-length"]) > sizeMaxBytes) throw tooLarge()
  const chunks: Buffer[] = []
  let sizeBytes = 0
  // The connection has to outlive a refusal, which is still to be sent on it.
  for await (const chunk of request.iterator({ destroyOnReturn: false }) as AsyncIterable<Buffer>) {
    if ((sizeBytes += chunk.length) > sizeMaxBytes) throw tooLarge()
    chunks.push(chunk)
  }
  const { "content-encoding": encoding = "identity" } = request.headers
  if (encoding === "identity") return Buffer.concat(chunks)
  if (encoding !== "gzip") throw new Refusal("UnsupportedMediaType", "Send the body as it is, or in gzip.")
  try {
    return gunzipSync(Buffer.concat(chunks), { maxOutputLength: sizeMaxBytes })
  } catch (error) {
    if (errorCode(error) === "ERR_BUFFER_TOO_LARGE") throw tooLarge()
    throw new InvalidInput({ message: "The body is not valid gzip." })
  }
}

/** Takes the next chunk only when the socket has taken this one, so a reader that stalls holds one chunk. */
const pour = (chunks: Stream.Stream<Uint8Array, unknown>, out: ServerResponse) =>
  Stream.runForEach(chunks, (chunk) =>
    Effect.timeout(
      Effect.callback<void>((resume) => void out.write(chunk, () => resume(Effect.void))),
      limits.httpStallMaxMs,
    ),
  )

export const send = async (
  { status, headers, body }: HttpServerResponse,
  out: ServerResponse,
  signal: AbortSignal,
): Promise<void> => {
  out.writeHead(status, headers)
  if (body._tag !== "Stream" || out.req.method === "HEAD")
    return void out.setTimeout(limits.httpStallMaxMs, () => out.destroy()).end(bytesOf({ body }))
  out.flushHeaders()
  const exit = await Effect.runPromiseExit(pour(body.stream, out), { signal })
  // Only a broken connection tells the reader that what it has is not the whole.
  if (exit._tag === "Success") out.end()
  else out.destroy()
}
