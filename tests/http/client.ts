/** A server on a node, and a client that checks every answer against the server's own OpenAPI document. */
import { type IncomingHttpHeaders, request } from "node:http"
import { Ajv2020 } from "ajv/dist/2020.js"
import { expect, onTestFinished } from "vitest"
import { createToken, type ServeOptions, serveWeb } from "../../src/http/index.ts"

type Json = ReturnType<typeof JSON.parse>

export interface Answer {
  status: number
  headers: IncomingHttpHeaders
  bytes: Buffer
  json: Json
}

/** Unlike `fetch`, this sends any header and any path as it is given. */
export const exchange = (url: string, method: string, path: string, headers = {}, body?: string | Buffer) =>
  new Promise<Answer>((resolve, reject) => {
    const length =
      body === undefined || "transfer-encoding" in headers
        ? {}
        : { "content-length": Buffer.byteLength(body) }
    const sent = request(url, { method, path, headers: { ...length, ...headers } }, (response) => {
      response.toArray().then((chunks) => {
        const bytes = Buffer.concat(chunks)
        const isJson = response.headers["content-type"] === "application/json" && bytes.length > 0
        const json = isJson ? JSON.parse(bytes.toString()) : undefined
        resolve({ status: response.statusCode ?? 0, headers: response.headers, bytes, json })
      }, reject)
    })
    sent.on("error", reject).end(body)
  })

export const readContract = async (url: string) => {
  const document = (await exchange(url, "GET", "/api/v1/openapi.json")).json
  const ajv = new Ajv2020({
    strict: false,
    validateFormats: false,
    inlineRefs: false,
    code: { optimize: false },
  })
  ajv.addSchema(document, "api")
  const operations = Object.entries<Json>(document.paths)
    .flatMap(([template, methods]) =>
      Object.entries<Json>(methods).map(([method, operation]) => ({
        ...operation,
        template,
        method: method.toUpperCase(),
        pattern: new RegExp(`^${template.replace("{path}", ".*").replaceAll(/\{\w+\}/g, "[^/]+")}$`),
      })),
    )
    .sort((a, b) => a.template.split("{").length - b.template.split("{").length)
  const used = new Set<Json>()

  const check = (method: string, path: string, { status, json }: Pick<Answer, "status" | "json">) => {
    const found = operations.find(
      (other) => other.method === method && other.pattern.test(path.split("?")[0]),
    )
    if (json === undefined || (found === undefined && status < 400)) return
    if (status < 400) used.add(found)
    const place =
      status >= 400
        ? ["components", "schemas", "Failure"]
        : [
            "paths",
            found.template,
            method.toLowerCase(),
            "responses",
            `${status}`,
            "content",
            "application/json",
            "schema",
          ]
    const validate = ajv.getSchema(
      `api#/${place.map((part) => encodeURIComponent(part.replaceAll("/", "~1"))).join("/")}`,
    )
    expect(validate?.(json), `${method} ${path} ${status}: ${ajv.errorsText(validate?.errors)}`).toBe(true)
  }
  /** The operations of the document that have not yet given a successful answer. */
  const unused = (isWanted: (tag: string) => boolean) =>
    operations
      .filter((other) => isWanted(other.tags[0]) && !used.has(other))
      .map(({ method, template }) => `${method} ${template}`)
  return { document, operations, check, unused }
}

let contract: ReturnType<typeof readContract> | undefined

export const served = async (
  node: ServeOptions["node"] & { home: string },
  options: Partial<ServeOptions> = {},
) => {
  const faults: unknown[] = []
  const onError = (error: unknown) => faults.push(error)
  const server = await serveWeb({ node, home: node.home, listen: "127.0.0.1:0", onError, ...options })
  onTestFinished(async () => {
    await server.close()
    expect(faults).toEqual([])
  })
  const { check, ...api } = await (contract ??= readContract(server.url))
  const token = await createToken(node.home, `test-${crypto.randomUUID()}`)

  const clientWith = (own: Record<string, string>) => {
    /** A path without a leading slash is under /api/v1. */
    const send = async (method: string, path: string, body?: unknown, headers = {}) => {
      const full = path.startsWith("/") ? path : `/api/v1/${path}`
      const text = body === undefined || Buffer.isBuffer(body) ? body : JSON.stringify(body)
      const answer = await exchange(
        server.url,
        method,
        full,
        { "content-type": "application/json", ...own, ...headers },
        text,
      )
      check(method, full, answer)
      return answer
    }
    const ok = async (method: string, path: string, body?: unknown) => {
      const { status, json } = await send(method, path, body)
      expect(status, `${method} ${path}: ${json?.error}`).toBeLessThan(300)
      return json
    }
    return { send, ok, get: (path: string) => ok("GET", path), headers: own }
  }
  const user = clientWith({ authorization: `Bearer ${token.secret}` })
  return { ...server, ...api, check, token, user, visitor: clientWith({}), clientWith }
}

export const idsOf = (items: { id: string }[]) => items.map(({ id }) => id)
