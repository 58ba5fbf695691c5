/** A live REST list that grows a page at a time. */
import { useState } from "preact/hooks"
import { request, secret } from "./api.ts"
import { type Query, useGeneration, useQuery } from "./live.ts"
import { notePlace, place } from "./place.ts"

export interface Pages<A> {
  readonly items: readonly A[]
  /** The path of the page that follows. */
  readonly next: string | undefined
  readonly count: number
  readonly generation: number
}

const rememberedMax = 8

/** What a list last held. Going back shows it at once, and another page adds to it. */
const remembered = new Map<string, Pages<unknown>>()
secret.listen(() => remembered.clear())

const load = async <A extends { readonly id: unknown }>(path: string, wanted: number, generation: number) => {
  const [known, session] = [remembered.get(path) as Pages<A> | undefined, secret.get()]
  const isUsable = known?.generation === generation && known.count < wanted
  let pages: Pages<A> = isUsable ? known : { items: [], next: path, count: 0, generation }
  while (pages.count < wanted && pages.next !== undefined) {
    const response = await request(pages.next)
    const had = new Set(pages.items.map(({ id }) => id))
    const more = ((await response.json()) as A[]).filter(({ id }) => !had.has(id))
    const next = /<(.+)>; rel="next"/.exec(response.headers.get("link") ?? "")?.[1]
    pages = { items: [...pages.items, ...more], next, count: pages.count + 1, generation }
  }
  remembered.delete(path)
  if (session === secret.get()) remembered.set(path, pages)
  for (const old of [...remembered.keys()].slice(0, -rememberedMax)) remembered.delete(old)
  return pages
}

export const usePages = <A extends { readonly id: unknown }>(
  path: string,
): [Query<Pages<A>>, more: () => void] => {
  const [, redraw] = useState(0)
  const generation = useGeneration()
  const wanted = place().pages?.[path] ?? 1
  const query = useQuery(path, () => load<A>(path, wanted, generation), `${generation} ${wanted}`)
  const known = remembered.get(path) as Pages<A> | undefined
  const more = () => {
    notePlace({ pages: { ...place().pages, [path]: (query.value?.count ?? wanted) + 1 } })
    redraw((count) => count + 1)
  }
  return [query.value || query.error || known?.count !== wanted ? query : { value: known }, more]
}
