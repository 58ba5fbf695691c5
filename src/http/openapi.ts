/** Adds to the generated OpenAPI document what the server does for every route. */
import type * as Context from "effect/Context"
import * as OpenApi from "effect/http-api/OpenApi"
import type { Route } from "./route.ts"
import { version } from "../core/release.ts"

interface Operation {
  readonly parameters: readonly { readonly name: string }[]
  readonly responses: Record<string, { readonly content?: object }>
  readonly requestBody?: object
}

const header = (name: string, description: string) => ({
  name,
  in: "header",
  description,
  schema: { type: "string" },
})

const readHeaders = [header("If-None-Match", "Answer 304 if this is still the ETag.")]
const writeHeaders = [
  header("Idempotency-Key", "A request that is repeated with the same key writes once."),
  header("Written-At", "The date of the write, such as 2019-05-04T12:30:00Z. The default is now."),
  header("If-Match", "Write only if the issue, patch, identity, project or org still has this ETag."),
]

export const describeRoute = ({
  method,
  summary,
  access,
  status = 200,
  hasEvents,
}: Route): Context.Context<never> =>
  OpenApi.annotations({
    summary,
    transform: (generated) => {
      const { parameters, responses, ...operation } = generated as Operation
      const { 500: failure, [status]: success } = responses
      const events = hasEvents ? { "text/event-stream": { schema: { type: "string" } } } : {}
      return {
        ...operation,
        security: access === "signed-in" ? [{ token: [] }] : [{}, { token: [] }],
        parameters: [
          ...parameters.map((given) =>
            given.name === "*" ? { ...given, name: "path", required: true } : given,
          ),
          ...(method === "GET" ? readHeaders : writeHeaders),
        ],
        responses: {
          [status]: { ...success, content: { ...success?.content, ...events } },
          ...(method === "GET" ? { 304: { description: "Not modified" } } : {}),
          default: failure,
        },
      }
    },
  })

const notFinite = new Set<unknown>(["NaN", "Infinity", "-Infinity"])

/** Effect lets a number be the text `NaN` or `Infinity`. None of ours is. */
const withPlainNumbers = (_key: string, value: unknown): unknown => {
  const { anyOf, ...rest } = (value ?? {}) as { anyOf?: { enum?: unknown[] }[] }
  const kept = anyOf?.filter((choice) => !choice.enum?.some((text) => notFinite.has(text)))
  if (kept === undefined || kept.length === anyOf?.length) return value
  return kept.length === 1 ? { ...rest, ...kept[0] } : { ...rest, anyOf: kept }
}

export const completeDocument = (generated: OpenApi.OpenAPISpec): unknown => {
  const paths = Object.entries(generated.paths).map(([path, item]) => [
    path.replace(/\{?\*\}?$/, "{path}"),
    item,
  ])
  const document = {
    ...generated,
    info: { title: "Sapwood", version, description: "The REST API of a Radicle node." },
    paths: Object.fromEntries(paths) as object,
    components: { ...generated.components, securitySchemes: { token: { type: "http", scheme: "bearer" } } },
  }
  return JSON.parse(JSON.stringify(document), withPlainNumbers)
}
