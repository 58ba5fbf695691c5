/** Draws from a seed who dials whom, who seeds what, and who writes where. No weather or timer has a say in it. */
import { dialsOf, hubCount } from "../scenario/topology.ts"
import { type Dice, makeDice } from "../world/dice.ts"
import type { Weather } from "../world/weather.ts"
import type { Conditions } from "./conditions.ts"

export interface Layout {
  readonly names: readonly string[]
  /** The first of each pair dials the second. Under dynamic peering that is only where it starts. */
  readonly links: readonly (readonly [from: string, to: string])[]
  readonly relays: ReadonlySet<string>
}

export interface Plan {
  /** For each repository, the most popular first. Its first seed founds it. */
  readonly seeds: readonly (readonly string[])[]
  readonly writes: readonly { readonly repo: number; readonly author: string }[]
}

export const layoutOf = ({ topology, nodes: count }: Conditions, seed: number): Layout => {
  if (typeof topology === "object") {
    const links = topology.links.map(({ between }) => between)
    return {
      names: [...new Set(links.flat())],
      links,
      relays: new Set(topology.relays ?? links.map(([, to]) => to)),
    }
  }
  const dice = makeDice(seed, "layout")
  const names = Array.from({ length: count }, (_, index) => `n${index}`)
  const links = names.flatMap((name, index) =>
    dialsOf(topology === "dynamic" ? "star" : topology, index, count, dice).map(
      (other) => [name, `n${other}`] as const,
    ),
  )
  const relays =
    topology === "dynamic"
      ? names
      : topology === "hubs"
        ? names.slice(0, hubCount(count))
        : links.map(([, to]) => to)
  return { names, links, relays: new Set(relays) }
}

export const weatherOf = (conditions: Conditions): Weather => {
  const { latencyMs, jitterMs, loss, lostInFetch, bytesPerSecond, uplinkBytesPerSecond, topology } =
    conditions
  return {
    latencyMs,
    jitterMs,
    loss,
    lostInFetch,
    bytesPerSecond: bytesPerSecond ?? Infinity,
    uplinkBytesPerSecond: uplinkBytesPerSecond ?? Infinity,
    links: typeof topology === "object" ? topology.links : [],
  }
}

type Neighbours = ReadonlyMap<string, Iterable<string>>

/** A node fetches only from its peers, so the seeds of a repository grow outwards from its founder. */
const seedsAround = (founder: string, count: number, neighbours: Neighbours, dice: Dice): string[] => {
  const [seeds, edge, seen] = [[] as string[], [founder], new Set([founder])]
  while (seeds.length < count && edge.length > 0) {
    const [next] = edge.splice(dice.between(0, edge.length - 1), 1) as [string]
    seeds.push(next)
    for (const name of neighbours.get(next) ?? []) if (!seen.has(name) && seen.add(name)) edge.push(name)
  }
  return seeds
}

export const planOf = (
  { repos, popularity, writes }: Conditions,
  seed: number,
  names: readonly string[],
  neighbours: Neighbours,
): Plan => {
  const dice = makeDice(seed, "plan")
  const shares = Array.from({ length: repos }, (_, index) => (index + 1) ** -popularity)
  const seeds = shares.map((share) =>
    seedsAround(dice.pick(names) as string, Math.max(2, Math.round(names.length * share)), neighbours, dice),
  )
  const total = shares.reduce((sum, share) => sum + share)
  const drawWrite = () => {
    let left = dice.fraction() * total
    const repo = Math.max(
      0,
      shares.findIndex((share) => (left -= share) < 0),
    )
    return { repo, author: dice.pick(seeds[repo] ?? []) as string }
  }
  return { seeds, writes: Array.from({ length: writes }, drawWrite) }
}
