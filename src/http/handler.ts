/** One request from start to end: who asks, what they sent, who answers, and the headers that every answer has. */
import type { IncomingMessage, ServerResponse } from "node:http"
import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import * as Scope from "effect/Scope"
import * as Semaphore from "effect/Semaphore"
import * as HttpServerResponse from "effect/http/HttpServerResponse"
import { checkedRepoId } from "../api/input.ts"
import type { NodeCalls } from "../api/node.ts"
import { InvalidInput, NodeClosed, NotFound } from "../core/errors.ts"
import { limits } from "../core/limits.ts"
import { findGit } from "../node/git/git-program.ts"
import { readBody, send } from "./bridge.ts"
import { answerClone } from "./clone.ts"
import { answerIndex } from "./explorer/index-routes.ts"
import { describeFailure, failureResponse, Refusal, unauthorized } from "./failure.ts"
import { admit, isRead } from "./guard.ts"
import { honouringIdempotencyKeys } from "./idempotency.ts"
import { answerMonitoring, isMonitoringPath } from "./monitoring.ts"
import { answerPage } from "./page.ts"
import { answerRaw } from "./raw.ts"
import { apiPrefix, makeRestApi } from "./rest-api.ts"
import { makeSessions, makeSignInCodes } from "./sessions.ts"
import { isSignedIn, type Site, type Visit } from "./site.ts"
import { type Answer, honouringIfMatch, unlessUnchanged } from "./versions.ts"
import { passingWriteOptions } from "./write-options.ts"

export interface WebOptions {
  /** From `openNode`, `attachNode` or `createNode`. It stays the caller's to close. */
  readonly node: NodeCalls
  /** The node's home, for its tokens and its `config.json`. For a node that has none, any folder. */
  readonly home: string
  /** The names that the server answers to, besides `localhost` and IP addresses. */
  readonly hosts?: readonly string[]
  /** Names that stand for repository ids in URLs. */
  readonly aliases?: Readonly<Record<string, string>>
  /** The path of the `git` program. By default it is looked for on `PATH`. */
  readonly git?: string
  /** Told of each request that fails through no fault of its own. */
  readonly onError?: (error: unknown) => void
}

export interface WebHandler {
  /** A listener for `node:http`. It expects to have the root of its origin. */
  readonly handle: (request: IncomingMessage, response: ServerResponse) => void
  /** A path that signs one browser in, within ten minutes, and then shows the view at `path`. */
  signInPath(this: void, path?: string): string
  /** Ends feeds and downloads, and waits for the writes in progress. */
  close(this: void): Promise<void>
}

const commonHeaders = {
  "access-control-allow-origin": "*",
  "access-control-expose-headers": "etag, link",
  "cache-control": "no-cache",
  // Whatever a response holds, a browser runs none of it. The page alone has a policy of its own.
  "content-security-policy": "sandbox; default-src 'none'; frame-ancestors 'none'",
  "referrer-policy": "no-referrer",
  "x-content-type-options": "nosniff",
  vary: "Accept, Authorization",
}

const preflight = HttpServerResponse.empty({
  headers: {
    "access-control-allow-methods": "GET",
    "access-control-allow-headers": "content-type",
    "access-control-max-age": "86400",
  },
})

const urlOf = ({ url = "" }: IncomingMessage): URL => {
  try {
    const parsed = new URL(`http://localhost${url}`)
    if (url.startsWith("/") && !/[\0\n]/.test(decodeURIComponent(parsed.pathname))) return parsed
  } catch {
    // Told below.
  }
  throw new InvalidInput({ message: "The path is not valid: check its percent-encoding." })
}

/** Gives the function that holds one of a number of places until a response has closed. */
const places = (countMax: number, what: string) => {
  let count = 0
  return (out: ServerResponse) => {
    if (count >= countMax)
      throw new Refusal("TooManyRequests", `Too many ${what} are open.`, { "retry-after": "5" })
    if (out.closed) return
    count++
    out.once("close", () => count--)
  }
}

const makeSite = Effect.fnUntraced(function* ({ node, home, hosts = [], aliases = {}, git }: WebOptions) {
  if (typeof home !== "string" || home === "")
    return yield* new InvalidInput({ message: "Give `home`, a folder on a disk for the server's tokens." })
  const named = yield* Effect.forEach(Object.entries(aliases), ([name, id]) =>
    Effect.map(checkedRepoId(id), (repo) => [name, repo] as const),
  )
  return {
    node,
    home,
    hosts: hosts.map((host) => host.toLowerCase()),
    aliases: new Map(named),
    git: yield* findGit(git),
    diffs: Semaphore.makeUnsafe(limits.httpDiffsMax),
    deltaFiles: Semaphore.makeUnsafe(limits.httpDeltaFilesMax),
    signInCodes: makeSignInCodes(),
    sessions: makeSessions(),
  } satisfies Site
})

/** Without `pageFolder`, the page is the one that was built into this package. */
export const makeHandler = async (options: WebOptions, pageFolder?: string): Promise<WebHandler> => {
  const site = await Effect.runPromise(makeSite(options))
  const scope = Scope.makeUnsafe()
  const rest = await Effect.runPromise(Scope.provide(makeRestApi(), scope))
  const api = honouringIdempotencyKeys(site.home, honouringIfMatch(passingWriteOptions(rest)))
  const inProgress = new Map<AbortController, Promise<void>>()
  const holdStrangersRequest = places(limits.httpAnonymousRequestsMax, "requests without a session")
  const holdStrangersStream = places(limits.httpStreamsMax, "feeds and downloads")
  const holdOwnStream = places(limits.httpStreamsMax, "feeds and downloads")
  let isClosed = false

  const answer: Answer = async (visit) => {
    const { method, url } = visit
    if (method === "OPTIONS") return preflight
    const read = isRead(method) ? (answerPage(visit, pageFolder) ?? answerIndex(visit)) : undefined
    if (read !== undefined) return read
    if (isRead(method) && isMonitoringPath(url.pathname)) {
      if (!isSignedIn(visit)) throw unauthorized()
      return answerMonitoring(site.node, url.pathname)
    }
    if (url.pathname.startsWith(`${apiPrefix}/`)) return api(visit)
    const found = await (url.pathname.startsWith("/raw/") ? answerRaw(visit) : answerClone(visit))
    if (found === undefined) throw new NotFound({ message: "There is nothing at this address." })
    return found
  }

  const serve = async (request: IncomingMessage, out: ServerResponse, signal: AbortSignal) => {
    let secret: string | undefined
    let response: HttpServerResponse.HttpServerResponse
    try {
      if (isClosed) throw new NodeClosed({ message: "The server is closing." })
      const [url, { method = "GET", headers }] = [urlOf(request), request]
      secret = admit(site, request, url.pathname)
      if (secret === undefined) holdStrangersRequest(out)
      const sizeMaxBytes = secret ? limits.httpBodySizeMaxBytes : limits.httpAnonymousBodySizeMaxBytes
      signal.addEventListener("abort", () => request.complete || out.writableEnded || request.destroy())
      const body = await readBody(request, sizeMaxBytes)
      const visit: Visit = { ...site, method, url, headers, body, secret, signal, reply: {} }
      response = unlessUnchanged(visit, await answer(visit))
      if (response.body._tag === "Stream") (secret ? holdOwnStream : holdStrangersStream)(out)
    } catch (error) {
      if (describeFailure(error).code === 500 && !signal.aborted) options.onError?.(error)
      response = failureResponse(error, isSignedIn({ secret }))
      // The client may read no answer before it has sent all. The rest is dropped as it comes.
      request.resume()
    }
    for (const [name, value] of Object.entries(commonHeaders)) out.setHeader(name, value)
    if (secret) response = HttpServerResponse.setHeader(response, "cache-control", "private, no-cache")
    await send(response, out, signal)
  }

  return {
    handle: (request, response) => {
      const visit = new AbortController()
      response.once("close", () => visit.abort())
      const served = serve(request, response, visit.signal).catch((error: unknown) => {
        response.destroy()
        options.onError?.(error)
      })
      inProgress.set(
        visit,
        served.finally(() => inProgress.delete(visit)),
      )
    },
    signInPath: (path = "/") => `/${path.replace(/^[/\\]+|#.*/g, "")}#sign-in=${site.signInCodes.issue()}`,
    close: async () => {
      isClosed = true
      for (const visit of inProgress.keys()) visit.abort()
      await Promise.all(inProgress.values())
      await Effect.runPromise(Scope.close(scope, Exit.void))
    },
  }
}
