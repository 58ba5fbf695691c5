/** Makes one Effect HTTP API of all the routes. It parses their requests and writes their OpenAPI document. */
import * as Cause from "effect/Cause"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import type * as Scope from "effect/Scope"
import * as HttpApi from "effect/http-api/HttpApi"
import * as HttpApiBuilder from "effect/http-api/HttpApiBuilder"
import * as HttpApiEndpoint from "effect/http-api/HttpApiEndpoint"
import { HttpApiSchemaError } from "effect/http-api/HttpApiError"
import * as HttpApiGroup from "effect/http-api/HttpApiGroup"
import * as HttpApiSchema from "effect/http-api/HttpApiSchema"
import * as OpenApi from "effect/http-api/OpenApi"
import * as HttpRouter from "effect/http/HttpRouter"
import * as HttpServer from "effect/http/HttpServer"
import { isHttpServerError } from "effect/http/HttpServerError"
import * as HttpServerRequest from "effect/http/HttpServerRequest"
import type { HttpServerResponse } from "effect/http/HttpServerResponse"
import { decodeUtf8 } from "../core/bytes.ts"
import { InvalidInput, NotFound } from "../core/errors.ts"
import { limits } from "../core/limits.ts"
import { Failure, Refusal } from "./failure.ts"
import { isRead } from "./guard.ts"
import { jsonResponse } from "./json.ts"
import { completeDocument, describeRoute } from "./openapi.ts"
import type { Route } from "./route.ts"
import { routeGroups } from "./routes/groups.ts"
import { CurrentVisit, isSignedIn, type Visit } from "./site.ts"
import { exposureByBody, exposureByQuery } from "./stray-keys.ts"
import type { Answer } from "./versions.ts"

export const apiPrefix = "/api/v1"

const nameOf = ({ method, path }: Route) =>
  `${method.toLowerCase()}${path.replace("*", "path").replaceAll(/\W+/g, "-")}`

const endpointOf = (route: Route) =>
  HttpApiEndpoint.make(route.method as "POST")(nameOf(route), `${apiPrefix}${route.path}`, {
    params: route.params as never,
    query: route.query,
    payload: route.body,
    success: route.success.pipe(HttpApiSchema.status(route.status ?? 200)),
    error: Failure,
  }).annotateMerge(describeRoute(route))

// The routes are typed one by one where they are declared. Effect cannot follow their types through a list.
const makeApi = () => {
  const groups = Object.entries(routeGroups).map(([name, routes]) =>
    HttpApiGroup.make(name).add(...(routes.map(endpointOf) as [ReturnType<typeof endpointOf>])),
  )
  return HttpApi.make("sapwood")
    .add(...(groups as [(typeof groups)[number]]))
    .annotate(HttpApi.PayloadParseOptions, { onExcessProperty: "error" })
}

const handlerOf =
  (route: Route) =>
  ({ params = {}, query = {}, payload: body }: Record<string, unknown>) =>
    CurrentVisit.use((visit) =>
      Effect.promise(async () => {
        const refusal = isRead(visit.method) || !isSignedIn(visit) ? undefined : exposureByQuery(route, visit)
        if (refusal) throw refusal
        return route.answer({ visit, params, query, body } as never)
      }),
    )

const webRequestOf = ({ method, url, headers, body }: Visit) => {
  if (isRead(method)) return new Request(url, { method })
  if (body.length > 0 && !/^application\/json\s*(;|$)/i.test(headers["content-type"] ?? ""))
    throw new Refusal("UnsupportedMediaType", "Send the body as `Content-Type: application/json`.")
  const text = decodeUtf8(body)
  if (text === undefined) throw new InvalidInput({ message: "The body is not UTF-8." })
  return new Request(url, { method, body: text || "{}", headers: { "content-type": "application/json" } })
}

const routesAt = ({ pathname }: URL): Route[] =>
  Object.values(routeGroups)
    .flat()
    .filter(({ path }) =>
      new RegExp(`^${apiPrefix}${path.replaceAll(/:\w+/g, "[^/]+").replace("/*", "(/.*)?")}/?$`).test(
        pathname,
      ),
    )

const noRoute = ({ method, url }: Visit) => {
  const methods = routesAt(url).map((route) => route.method)
  if (methods.length === 0 || (methods as string[]).includes(method))
    return new NotFound({ message: `There is no such route. ${apiPrefix}/openapi.json lists them.` })
  const allow = [...new Set(methods)].join(", ")
  return new Refusal("MethodNotAllowed", `This route takes ${allow}.`, { allow })
}

/** A body that was refused may have held a wish for privacy, which deserves its remedy. */
const withRemedy = (error: unknown, visit: Visit): unknown => {
  if (!HttpApiSchemaError.is(error) || error.kind !== "Payload") return error
  const route = routesAt(visit.url).find(({ method }) => method === visit.method)
  return (route && exposureByBody(route, visit)) ?? error
}

export const makeRestApi = Effect.fnUntraced(function* (): Effect.fn.Return<Answer, never, Scope.Scope> {
  const api = makeApi()
  const groups = Object.entries(routeGroups).map(([name, routes]) =>
    HttpApiBuilder.group(api, name, (handlers) => {
      const all = Object.fromEntries(routes.map((route) => [nameOf(route), handlerOf(route)]))
      return handlers.handleAll(all as never) as never
    }),
  ) as unknown as [Layer.Layer<HttpApiGroup.Service<"sapwood", string>>]
  const router = (yield* HttpRouter.toHttpEffect(
    Layer.provide(HttpApiBuilder.layer(api), [HttpServer.layerServices, ...groups]),
  ).pipe(
    Effect.provideService(HttpRouter.RouterConfig, {
      caseSensitive: true,
      ignoreDuplicateSlashes: false,
      useSemicolonDelimiter: false,
      maxParamLength: limits.refNameSizeMaxBytes,
    }),
  )) as Effect.Effect<HttpServerResponse, unknown, HttpServerRequest.HttpServerRequest | Scope.Scope>
  let document: HttpServerResponse | undefined

  return async (visit) => {
    if (isRead(visit.method) && visit.url.pathname === `${apiPrefix}/openapi.json`)
      return (document ??= jsonResponse(completeDocument(OpenApi.fromApi(api))))
    if (!/^(GET|HEAD|POST|PUT|PATCH|DELETE)$/.test(visit.method)) throw noRoute(visit)
    return Effect.runPromise(
      router.pipe(
        Effect.scoped,
        Effect.mapError((error) => (isHttpServerError(error) ? noRoute(visit) : error)),
        Effect.catchCause((cause) => Effect.fail(withRemedy(Cause.squash(cause), visit))),
        Effect.provideService(
          HttpServerRequest.HttpServerRequest,
          HttpServerRequest.fromWeb(webRequestOf(visit)),
        ),
        Effect.provideService(CurrentVisit, visit),
      ),
    )
  }
})
