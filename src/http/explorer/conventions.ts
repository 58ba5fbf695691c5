/** What the routes of radicle-httpd have in common: authors, numbered pages and cache lifetimes. */
import * as Schema from "effect/Schema"
import type { Did } from "../../core/ids.ts"
import { limits } from "../../core/limits.ts"
import { wholeNumber } from "../route.ts"
import type { Visit } from "../site.ts"

export const Author = Schema.Struct({ id: Schema.String, alias: Schema.optionalKey(Schema.String) }).annotate(
  {
    identifier: "Author",
  },
)
export type Author = typeof Author.Type

export type AuthorOf = (did: Did) => Author

export const aliasOf = async ({ node }: Visit, who: string): Promise<string | null> =>
  who.endsWith(node.id) ? node.alias : node.aliasOf(who)

/** Runs `shape` once to learn whom it names, and again with their aliases. */
export const withAuthors = async <A>(visit: Visit, shape: (authorOf: AuthorOf) => A): Promise<A> => {
  const named = new Set<Did>()
  shape((id) => (named.add(id), { id }))
  const aliases = new Map(
    await Promise.all([...named].map(async (id) => [id, await aliasOf(visit, id)] as const)),
  )
  return shape((id) => {
    const alias = aliases.get(id)
    return alias ? { id, alias } : { id }
  })
}

export const pageFields = { page: wholeNumber(0), perPage: wholeNumber(0) }

export const rangeOf = (
  { page = 0, perPage }: Schema.Struct<typeof pageFields>["Type"],
  usual: number,
  sizeMax: number = limits.httpLongPageItemsMax,
): [start: number, end: number] => {
  const size = perPage === undefined ? usual : Math.min(perPage, sizeMax)
  const start = page === 0 ? 0 : page * size
  return [start, start + size]
}

export const cacheFor = ({ reply }: Visit, seconds: number | "ever"): void => {
  reply["cache-control"] =
    seconds === "ever" ? "public, max-age=604800, immutable" : `public, max-age=${seconds}, must-revalidate`
}

export const inSeconds = (timeMs: number): number => Math.floor(timeMs / 1000)
