/** A server for monitors alone. It asks for no token, so whoever can reach its address can read it. */
import type { IncomingMessage, ServerResponse } from "node:http"
import type { HttpServerResponse } from "effect/http/HttpServerResponse"
import { NotFound } from "../core/errors.ts"
import { send } from "./bridge.ts"
import { describeFailure, failureResponse, Refusal } from "./failure.ts"
import { isOurHost, isRead } from "./guard.ts"
import { listenAt, placeToListenAt } from "./listen.ts"
import { answerMonitoring, isMonitoringPath, type Monitored } from "./monitoring.ts"

export interface MetricsOptions {
  /** From `openNode`, `attachNode` or `createNode`. It stays the caller's to close. */
  readonly node: Monitored
  /** `host:port`. The default is `127.0.0.1:9776`, and port 0 takes a free one. */
  readonly listen?: string
  /** The names that the server answers to, besides `localhost` and IP addresses. */
  readonly hosts?: readonly string[]
  /** Told of each request that fails through no fault of its own. */
  readonly onError?: (error: unknown) => void
}

export interface MetricsServer {
  /** Such as `http://127.0.0.1:9776`. */
  readonly url: string
  close(this: void): Promise<void>
}

/** Serves `/metrics` for Prometheus, and `/health`. */
export const serveMetrics = async (options: MetricsOptions): Promise<MetricsServer> => {
  const { node, listen = "127.0.0.1:9776", onError } = options
  const place = placeToListenAt(listen)
  const hosts = [place.host, ...(options.hosts ?? [])].map((host) => host.toLowerCase())
  // Requests that overlap share one answer, so that a flood costs the node no more than one monitor does.
  const underWay = new Map<string, Promise<HttpServerResponse>>()

  const answer = async ({ method, url = "", headers: { host } }: IncomingMessage) => {
    const [path = ""] = url.split("?")
    if (!isOurHost(hosts, host))
      throw new Refusal("Forbidden", "This server does not answer to that name. Add it to its `hosts`.")
    if (!isMonitoringPath(path)) throw new NotFound({ message: "This server has /metrics and /health." })
    if (!isRead(method)) throw new Refusal("MethodNotAllowed", "This can only be read.", { allow: "GET" })
    const shared = underWay.get(path) ?? answerMonitoring(node, path).finally(() => underWay.delete(path))
    underWay.set(path, shared)
    return shared
  }

  const serve = async (request: IncomingMessage, out: ServerResponse) => {
    const response = await answer(request).catch((error: unknown) => {
      if (describeFailure(error).code === 500) onError?.(error)
      return failureResponse(error, false)
    })
    out.setHeader("cache-control", "no-store").setHeader("x-content-type-options", "nosniff")
    await send(response, out, new AbortController().signal)
  }

  const handle = (request: IncomingMessage, out: ServerResponse) =>
    void serve(request, out).catch(() => out.destroy())
  return listenAt(place, { handle, close: async () => {} }, onError)
}
