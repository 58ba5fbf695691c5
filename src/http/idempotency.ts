/**
 * A write with an `Idempotency-Key` happens at most once, also across restarts. The key is claimed on disk before the
 * write, and the answer is put in the claim's place after it.
 */
import { linkSync, mkdirSync, rmSync, statSync } from "node:fs"
import { join } from "node:path"
import * as HttpServerResponse from "effect/http/HttpServerResponse"
import { InvalidInput } from "../core/errors.ts"
import { limits } from "../core/limits.ts"
import {
  errorCode,
  ifPresent,
  listIfPresent,
  readIfPresent,
  storageFailure,
  writeAtomically,
} from "../node/files.ts"
import { homePaths } from "../node/home/home.ts"
import { describeFailure, Refusal } from "./failure.ts"
import { isRead } from "./guard.ts"
import { bytesOf } from "./json.ts"
import { isSignedIn, type Visit } from "./site.ts"
import { sha256 } from "./tokens.ts"
import type { Answer } from "./versions.ts"

interface Claim {
  readonly request: string
  readonly answer?: {
    readonly status: number
    readonly headers: Record<string, string>
    readonly text: string
  }
}

const sweepIntervalMs = 60 * 60_000
/** After these the write may or may not have been stored. */
const statusesInDoubt = new Set([500, 503])

const replay = (path: string, request: string) => {
  const { request: first = request, answer } = JSON.parse(readIfPresent(path) ?? "{}") as Partial<Claim>
  if (first !== request) throw new Refusal("KeyReused", "This Idempotency-Key was used for another request.")
  if (answer === undefined) {
    const message =
      "The first request with this Idempotency-Key has not finished. See /transactions for what it wrote."
    throw new Refusal("OutcomeUnknown", message)
  }
  const headers = { ...answer.headers, "idempotent-replayed": "true" }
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

  const writeOnce = async (visit: Visit, path: string) => {
    const request = sha256(`${visit.method} ${visit.url.pathname}${visit.url.search} ${sha256(visit.body)}`)
    try {
      mkdirSync(folder, { recursive: true, mode: 0o700 })
      sweep()
      await writeAtomically(path, JSON.stringify({ request }), { mode: 0o600, place: linkSync })
    } catch (error) {
      if (errorCode(error) === "EEXIST") return replay(path, request)
      throw storageFailure("record the Idempotency-Key", error)
    }
    const response = await answer(visit).catch((error: unknown) => {
      if (!statusesInDoubt.has(describeFailure(error).code)) rmSync(path, { force: true })
      throw error
    })
    const text = Buffer.from(bytesOf(response) ?? []).toString()
    const claim: Claim = { request, answer: { status: response.status, headers: response.headers, text } }
    // The write stands even if its answer cannot be kept, and the claim still stops a second one.
    await writeAtomically(path, JSON.stringify(claim), { mode: 0o600 }).catch(() => undefined)
    return response
  }

  return async (visit) => {
    const key = visit.headers["idempotency-key"]?.toString()
    if (key === undefined || isRead(visit.method) || !isSignedIn(visit)) return answer(visit)
    if (key === "" || key.length > limits.idempotencyKeyLengthMax)
      throw new InvalidInput({
        message: `An Idempotency-Key has 1 to ${limits.idempotencyKeyLengthMax} characters.`,
      })
    while (running.has(key)) await running.get(key)
    const result = writeOnce(visit, join(folder, sha256(key)))
    const forget = () => running.delete(key)
    running.set(key, result.then(forget, forget))
    return result
  }
}
