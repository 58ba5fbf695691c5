/** A repository as a peer serves it, once or several times, and what a node must hold after each fetch of it. */
import type { GitObject } from "../../../src/core/git/object.ts"
import type { Oid, RepoId } from "../../../src/core/ids.ts"
import { inAnyOrder } from "../../model/difference.ts"
import { type Bench, demand } from "../bench.ts"
import type { VectorBody } from "../check.ts"
import { listRefs } from "../peer/git-client.ts"
import { writeObjects, writeRefs } from "../peer/git.ts"
import { Peer } from "../peer/peer.ts"
import { seed } from "./people.ts"
import { type Difference, differenceIn } from "./difference.ts"
import type { Refs } from "./repository.ts"

export interface Expected {
  /** `null` for a ref that must not be there. */
  readonly refs?: Readonly<Record<string, Oid | null>>
  readonly states?: readonly { readonly type: string; readonly id: Oid; readonly state: unknown }[]
}

export interface ServedRepository {
  readonly repository: RepoId
  readonly scope?: "all" | "followed"
  readonly objects: readonly GitObject[]
  /** Several cases can share a repository, and `expected` has an entry for each. */
  readonly fetches: readonly { readonly served: Refs; readonly expected: readonly Expected[] }[]
}

export const repositoryVector = ({
  repository,
  scope = "all",
  objects,
  fetches,
}: ServedRepository): VectorBody => ({
  kind: "repository",
  repository,
  scope,
  fetches: fetches.map(({ served, expected }) => ({
    served,
    refs: Object.fromEntries(expected.flatMap(({ refs = {} }) => Object.entries(refs))),
    states: expected.flatMap(({ states = [] }) => states),
  })),
  objects: Object.fromEntries(
    objects.map(({ oid, type, data }) => [oid, { type, base64: Buffer.from(data).toString("base64") }]),
  ),
})

/** Gives a way to set the refs that the peer lists for it. */
export const offer = (peer: Peer, repo: RepoId, objects: readonly GitObject[]): ((refs: Refs) => void) => {
  const folder = peer.connection.bench.temporaryFolder()
  writeObjects(folder, objects)
  peer.served.set(repo, folder)
  return (refs) => writeRefs(folder, Object.entries(refs))
}

export const fetchFrom = async (peer: Peer, repo: RepoId): Promise<void> => {
  const before = peer.askedFor.length
  await peer.connection.bench.ask(`fetch ${repo}`, (node) => node.fetch(repo, peer.who.id))
  await peer.say()
  demand(peer.askedFor.includes(repo, before), "The node was told to fetch, and did not ask its peer.")
}

const statesAt = async (bench: Bench, repo: RepoId, expected: readonly Expected[]) => {
  const wanted = expected.flatMap(({ states = [] }) => states)
  const states = new Map<Oid, unknown>()
  for (const type of new Set(wanted.map((object) => object.type))) {
    const ids = wanted.filter((object) => object.type === type).map(({ id }) => id)
    const printed = await bench.ask(`show objects of the type ${type}`, (node) => node.show(repo, type, ids))
    for (const [at, id] of ids.entries()) states.set(id, inAnyOrder(printed[at]))
  }
  return states
}

const seeds = new WeakMap<Bench, Peer>()

/** For each case, the first thing that the node has wrong. */
export const serveAndCompare = async (
  bench: Bench,
  offered: ServedRepository,
): Promise<(Difference | undefined)[]> => {
  const { repository, scope = "all", objects, fetches } = offered
  const peer = seeds.get(bench) ?? (await Peer.join(bench, seed))
  seeds.set(bench, peer)
  const serve = offer(peer, repository, objects)
  const differences: (Difference | undefined)[] = []
  for (const [index, { served, expected }] of fetches.entries()) {
    serve(served)
    if (index === 0) await bench.ask(`seed ${repository}`, (node) => node.seed(repository, scope))
    await fetchFrom(peer, repository)
    const held = await listRefs(peer, repository)
    const shown = held && (await statesAt(bench, repository, expected))
    const compare = (place: string, right: unknown, found: unknown) => {
      const difference = differenceIn(
        fetches.length > 1 ? `After fetch ${index + 1}, ${place}` : place,
        right,
        found,
      )
      return difference && { ...difference, fetch: index, found }
    }
    for (const [at, { refs = {}, states = [] }] of expected.entries()) {
      differences[at] ??= [
        ...states.map(({ id, state }) => compare(`${id}'s state`, inAnyOrder(state), shown?.get(id) ?? null)),
        ...Object.entries(refs).map(([name, oid]) => compare(name, oid, held?.[name] ?? null)),
      ].find((difference) => difference !== undefined)
    }
  }
  return differences
}
