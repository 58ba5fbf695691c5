/** A route is an endpoint of Effect's HTTP API, declared beside the function that answers it. */
import * as Schema from "effect/Schema"
import * as HttpServerResponse from "effect/http/HttpServerResponse"
import { DidInput, IdInput, NodeIdInput } from "../api/input.ts"
import type { Repo } from "../api/repos.ts"
import type { Transaction, Write } from "../api/transactions.ts"
import { OidFromText } from "../core/ids.ts"
import { unauthorized } from "./failure.ts"
import { bytesOf, jsonResponse } from "./json.ts"
import { Written } from "./resources.ts"
import { isSignedIn, openRepo, type Visit } from "./site.ts"
import { entityTag } from "./versions.ts"

export type Method = "GET" | "POST" | "PUT" | "PATCH" | "DELETE"
export type Address = `${Method} /${string}`
type Fields = Schema.Struct.Fields

type NamesIn<Path extends string> = Path extends `${string}:${infer Rest}`
  ? Rest extends `${infer Name}/${infer Tail}`
    ? Name | NamesIn<Tail>
    : Rest
  : Path extends `${string}*`
    ? "*"
    : never

/** A part of a path has one meaning for its name, in every route. The others are any text. */
const parameterSchemas: Record<string, Schema.Top> = {
  ...Object.fromEntries(
    ["issue", "patch", "comment", "revision", "review", "job", "object"].map((name) => [name, IdInput]),
  ),
  ...Object.fromEntries(["sha", "base", "oid", "id"].map((name) => [name, OidFromText])),
  nid: NodeIdInput,
  did: DidInput,
}

export interface Terms<Query extends Fields, Body> {
  readonly summary: string
  /** For a read. Every write but signing in needs a session or a token. */
  readonly access?: "signed-in" | "anyone"
  readonly query?: Query
  readonly body?: Schema.Codec<Body, unknown>
  readonly status?: 200 | 201
  /** It answers with server-sent events when asked for them. */
  readonly hasEvents?: boolean
}

export interface Input<Path extends string, Query extends Fields, Body> {
  readonly visit: Visit
  readonly params: Readonly<Record<NamesIn<Path>, string>>
  readonly query: Schema.Struct<Query>["Type"]
  readonly body: Body
}

export interface Route extends Terms<Fields, unknown> {
  readonly method: Method
  readonly path: `/${string}`
  readonly params: Fields
  readonly success: Schema.Top
  readonly answer: (input: never) => Promise<HttpServerResponse.HttpServerResponse>
}

export const route = <const Path extends Address, A, Query extends Fields = {}, Body = undefined>(
  address: Path,
  terms: Terms<Query, Body> & { readonly success: Schema.Codec<A, unknown> },
  answer: (input: Input<Path, Query, Body>) => Promise<NoInfer<A> | HttpServerResponse.HttpServerResponse>,
): Route => {
  const [method, path] = address.split(" ") as [Method, Route["path"]]
  const names = [...path.matchAll(/:(\w+)|\*/g)].map(([, name = "*"]) => name)
  const { access = method === "GET" ? "anyone" : "signed-in" } = terms
  const encode = Schema.encodeSync(terms.success)
  return {
    ...(terms as Terms<Fields, unknown> & Pick<Route, "success">),
    access,
    method,
    path,
    params: Object.fromEntries(names.map((name) => [name, parameterSchemas[name] ?? Schema.String])),
    answer: async (input: Input<Path, Query, Body>) => {
      if (access === "signed-in" && !isSignedIn(input.visit)) throw unauthorized()
      const result = await answer(input)
      if (HttpServerResponse.isHttpServerResponse(result)) return result
      // Encoded here, because a payload may hold integers that Effect's JSON would refuse.
      const value = encode(result)
      const response = jsonResponse(value, terms.status, input.visit.reply)
      if (method !== "GET") return response
      return HttpServerResponse.setHeader(
        response,
        "etag",
        entityTag(value, bytesOf(response) ?? Buffer.of()),
      )
    },
  }
}

/** Puts the whole transaction in the place of its id. */
export const withTransaction = async <A extends { readonly transaction: string }>(
  { node }: Visit,
  write: A,
): Promise<Omit<A, "transaction"> & { readonly transaction: Transaction }> => ({
  ...write,
  transaction: await node.transactions.get(write.transaction),
})

/** A write to a project that makes one operation. */
export const writeRoute = <const Path extends `${Method} /projects/:project${string}`, Body = undefined>(
  address: Path,
  terms: Terms<{}, Body>,
  write: (repo: Repo, input: Input<Path, {}, Body>) => Promise<Write>,
): Route =>
  route<Path, Written, {}, Body>(address, { ...terms, success: Written }, async (input) => {
    const { project } = input.params as { readonly project?: string }
    return withTransaction(input.visit, await write((await openRepo(input.visit, project ?? "")).repo, input))
  })

/** Says where what a POST has made is read. */
export const located = <A extends { readonly id: string }>({ reply, url }: Visit, made: A): A => {
  reply["location"] = `${url.pathname.replace(/\/$/, "")}/${made.id}`
  return made
}

export const commaList = (text: string | undefined): string[] | undefined => text?.split(",").filter(Boolean)

export const wholeNumber = (
  minimum: number,
  maximum = Number.MAX_SAFE_INTEGER,
): Schema.optionalKey<Schema.Int> =>
  Schema.optionalKey(Schema.Int.check(Schema.isBetween({ minimum, maximum })))
