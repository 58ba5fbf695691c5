/**
 * The node stores an `Idempotency-Key` in the commit of its write, and that is what makes the write happen once. This
 * keeps the first answer for a while too, so that a repeat gets the same bytes, also from a route that is no transaction.
 */
import { mkdirSync, rmSync, statSync } from "node:fs"
import { join } from "node:path"
import * as HttpServerResponse from "effect/http/HttpServerResponse"
import { InvalidInput } from "../core/errors.ts"
import { limits } from "../core/limits.ts"
import { ifPresent, listIfPresent, readIfPresent, writeAtomically } from "../node/files.ts"
import { homePaths } from "../node/home/home.ts"
import { Refusal } from "./failure.ts"
import { isRead } from "./guard.ts"
import { bytesOf } from "./json.ts"
import { isSignedIn, type Visit } from "./site.ts"
import { sha256 } from "./tokens.ts"
import type { Answer } from "./versions.ts"

interface Kept {
  readonly request: string
  /** Earlier releases made the file before the write, and left it without an answer if they were killed. */
  readonly answer?: {
    readonly status: number
    readonly headers: Record<string, string>
    readonly text: string
  }
}

const sweepIntervalMs = 60 * 60_000
const replayed = { "idempotent-replayed": "true" }

const replay = ({ request: first, answer }: Kept, request: string) => {
  if (first !== request) throw new Refusal("KeyReused", "This Idempotency-Key was used for another request.")
  if (answer === undefined) {
    const message =
      "The first request with this Idempotency-Key has not finished. See /transactions for what it wrote."
    throw new Refusal("OutcomeUnknown", message)
  }
  const headers = { ...answer.headers, ...replayed }
  return HttpServerResponse.text(answer.text, {
    status: answer.status,
    headers,
    contentType: "application/json",
  })
}

export const honouringIdempotencyKeys = (home: string, answer: Answer): Answer => {
  const folder = join(homePaths(home).sapwood, "idempotency")
  const running = new Map<string, Promise<unknown>>()
  let sweptAt = 0

  const sweep = () => {
    if (Date.now() - sweptAt < sweepIntervalMs) return
    sweptAt = Date.now()
    for (const path of listIfPresent(folder).map((name) => join(folder, name))) {
      const ageMs = sweptAt - (ifPresent(() => statSync(path).mtimeMs) ?? 0)
      if (ageMs > limits.idempotencyKeyAgeMaxMs) rmSync(path, { force: true })
    }
  }

  const keep = async (path: string, kept: Kept) => {
    mkdirSync(folder, { recursive: true, mode: 0o700 })
    sweep()
    await writeAtomically(path, JSON.stringify(kept), { mode: 0o600 })
  }

  const writeOnce = async (visit: Visit, key: string) => {
    const path = join(folder, sha256(key))
    const request = sha256(`${visit.method} ${visit.url.pathname}${visit.url.search} ${sha256(visit.body)}`)
    const kept = readIfPresent(path)
    if (kept !== undefined) return replay(JSON.parse(kept) as Kept, request)
    const isRepeat = (await visit.node.transactions.byKey(key)) !== null
    // The first request has changed the ETag that it named.
    const headers = isRepeat ? { ...visit.headers, "if-match": undefined } : visit.headers
    const response = await answer({ ...visit, headers })
    const text = Buffer.from(bytesOf(response) ?? []).toString()
    // The write stands even if its answer cannot be kept.
    await keep(path, { request, answer: { status: response.status, headers: response.headers, text } }).catch(
      () => undefined,
    )
    return isRepeat ? HttpServerResponse.setHeaders(response, replayed) : response
  }

  return async (visit) => {
    const key = visit.headers["idempotency-key"]?.toString()
    if (key === undefined || isRead(visit.method) || !isSignedIn(visit)) return answer(visit)
    if (key === "" || key.length > limits.idempotencyKeyLengthMax)
      throw new InvalidInput({
        message: `An Idempotency-Key has 1 to ${limits.idempotencyKeyLengthMax} characters.`,
      })
    while (running.has(key)) await running.get(key)
    const result = writeOnce(visit, key)
    const forget = () => running.delete(key)
    running.set(key, result.then(forget, forget))
    return result
  }
}
