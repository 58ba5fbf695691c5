/** REST lists are sorted by id and cut by id, so a page does not shift when something is added before it. */
import * as Schema from "effect/Schema"
import { InvalidInput } from "../core/errors.ts"
import { limits } from "../core/limits.ts"
import { wholeNumber } from "./route.ts"
import type { Visit } from "./site.ts"

export const listFields = {
  mode: Schema.optionalKey(Schema.Literal("popular")),
  start: Schema.optionalKey(Schema.String),
  end: Schema.optionalKey(Schema.String),
  descending: Schema.optionalKey(Schema.Boolean),
  limit: wholeNumber(1),
}

type Bounds = Omit<Schema.Struct<typeof listFields>["Type"], "mode"> & { readonly mode?: string }
type Id = string | number

const defaultLimit = 20

export const limitOf = ({ limit = defaultLimit }: Bounds): number => Math.min(limit, limits.httpPageItemsMax)

const compare = (id: Id, other: Id) =>
  typeof id === "number" ? id - Number(other) : id < String(other) ? -1 : Number(id > String(other))

export const linkNext = ({ url, reply }: Visit, name: string, value: Id): void => {
  const search = new URLSearchParams(url.search)
  search.set(name, String(value))
  reply["link"] = `<${url.pathname}?${search.toString()}>; rel="next"`
}

/** Takes a page off the front of what is in order already, and links to the rest. */
export const firstPage = <A extends { readonly id: Id }>(
  visit: Visit,
  bounds: Bounds,
  rest: readonly A[],
): A[] => {
  const page = rest.slice(0, limitOf(bounds))
  const last = page.at(-1)
  if (last !== undefined && rest.length > page.length) linkNext(visit, "start", last.id)
  return page
}

/** With a mode, the highest `rank` comes first, and `start` and `end` name places in that order. */
export const pageOf = async <A extends { readonly id: Id }>(
  visit: Visit,
  bounds: Bounds,
  items: readonly A[],
  rank: (item: A) => number | Promise<number>,
): Promise<A[]> => {
  const { mode, start, end, descending } = bounds
  const ranks = mode === undefined ? [] : await Promise.all(items.map(async (item) => rank(item)))
  const direction = descending ? -1 : 1
  const sorted = items
    .map((item, index) => ({ item, rank: ranks[index] ?? 0 }))
    .sort((a, b) => direction * (b.rank - a.rank || compare(a.item.id, b.item.id)))
    .map(({ item }) => item)
  if (mode === undefined) {
    const isInside = ({ id }: A) =>
      (start === undefined || direction * compare(id, start) > 0) &&
      (end === undefined || direction * compare(id, end) < 0)
    return firstPage(visit, bounds, sorted.filter(isInside))
  }
  const placeOf = (bound: string) => {
    const place = sorted.findIndex(({ id }) => compare(id, bound) === 0)
    if (place >= 0) return place
    throw new InvalidInput({
      message: `With mode=${mode}, start and end must be ids in the list. ${bound} is not.`,
    })
  }
  const [from, to] = [
    start === undefined ? 0 : placeOf(start) + 1,
    end === undefined ? undefined : placeOf(end),
  ]
  return firstPage(visit, bounds, sorted.slice(from, to))
}
