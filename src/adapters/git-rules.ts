/** What all Git stores must do alike. */
import * as Effect from "effect/Effect"
import { FetchFailed, StorageFailed } from "../core/errors.ts"
import type { BadGitData } from "../core/git/bad-data.ts"
import type { ObjectSource } from "../core/git/commit-walk.ts"
import { commitsOf, isAncestor, mergeBase } from "../core/git/history.ts"
import type { GitObject } from "../core/git/object.ts"
import { isStorableRefName, namespacesPrefix } from "../core/git/ref-name.ts"
import type { Steps } from "../core/git/steps.ts"
import { type NodeId, type Oid, parseNodeId } from "../core/ids.ts"
import type { SortedView } from "../core/sorted-map.ts"
import type { ObjectReader, RefTarget } from "../ports/git-store.ts"

const chunkSizeBytes = 64 * 1024

export const initialHead = { symbolic: "refs/heads/master" }

export const chunksOf = (pack: Uint8Array): Uint8Array[] =>
  Array.from({ length: Math.ceil(pack.length / chunkSizeBytes) }, (_, index) =>
    pack.subarray(index * chunkSizeBytes, (index + 1) * chunkSizeBytes),
  )

export function* mapSteps<A, B>(items: readonly A[], change: (item: A) => B): Steps<B[]> {
  const results: B[] = []
  for (const item of items) yield void results.push(change(item))
  return results
}

export const historyReader = (
  walk: <A>(steps: (source: ObjectSource) => Steps<A>) => Effect.Effect<A, StorageFailed>,
): Omit<ObjectReader, "read" | "info"> => ({
  isAncestor: (commit, tip) => walk((source) => isAncestor(source, commit, tip)),
  mergeBase: (left, right) => walk((source) => mergeBase(source, left, right)),
  commits: (request) =>
    Effect.map(
      walk((source) => commitsOf(source, request)),
      (commits) => commits.map(({ oid }) => oid),
    ),
})

/** For a source that answers at once, though perhaps slowly. */
export const objectReader = (
  source: ObjectSource,
  run: <A>(steps: () => Steps<A>) => Effect.Effect<A, StorageFailed>,
): ObjectReader => ({
  ...historyReader((steps) => run(() => steps(source))),
  read: (oids, sizeMaxBytes) => run(() => mapSteps(oids, (oid) => source.read(oid, sizeMaxBytes))),
  info: (oids) => run(() => mapSteps(oids, source.info)),
})

/** The objects of a map, and behind them those of another source. */
export const layeredSource = (objects: ReadonlyMap<Oid, GitObject>, behind?: ObjectSource): ObjectSource => ({
  read: (oid, sizeMaxBytes) => {
    const object = objects.get(oid)
    if (object === undefined) return behind?.read(oid, sizeMaxBytes)
    return object.data.length <= sizeMaxBytes ? object : undefined
  },
  info: (oid) => {
    const object = objects.get(oid)
    return object ? { type: object.type, sizeBytes: object.data.length } : behind?.info(oid)
  },
})

export const packRefused = ({
  message,
  reason,
}: Pick<FetchFailed | BadGitData, "message" | "reason">): FetchFailed =>
  new FetchFailed({ reason, message: `The pack was refused: ${message}.` })

export const packTooLarge = (sizeMaxBytes: number): FetchFailed =>
  packRefused({ reason: "too-large", message: `it is larger than the limit of ${sizeMaxBytes} bytes` })

export const missingRepository = (path: string): StorageFailed =>
  new StorageFailed({ reason: "other", message: `There is no repository at ${path}.` })

export interface RefNames {
  readonly has: (name: string) => boolean
  readonly under: (prefix: string) => Iterable<string>
}

export function* namesUnder(refs: SortedView<unknown>, prefix: string): Generator<string> {
  for (const [name] of refs.entries(prefix)) yield name
}

/** Throws unless every name is valid and, after the updates, no ref lies inside another. */
export function* checkRefUpdates(updates: ReadonlyMap<string, RefTarget>, stored: RefNames): Steps<void> {
  const refuse = (message: string) => new StorageFailed({ reason: "other", message })
  const directories = new Set<string>()
  for (const [name, target] of updates) {
    for (const used of typeof target === "object" && target ? [name, target.symbolic] : [name]) {
      if (!isStorableRefName(used)) throw refuse(`${JSON.stringify(used)} is not a valid ref name.`)
    }
    if (target === null || stored.has(name)) continue
    for (let end = name.lastIndexOf("/"); end > 0; end = name.lastIndexOf("/", end - 1)) {
      const outer = name.slice(0, end)
      if (directories.has(outer)) break
      directories.add(outer)
      const exists = updates.has(outer) ? updates.get(outer) !== null : stored.has(outer)
      if (exists) throw refuse(`The ref ${name} cannot exist beside ${outer}.`)
    }
    for (const inner of stored.under(`${name}/`)) {
      if (updates.get(inner) !== null) throw refuse(`The ref ${name} cannot exist beside ${inner}.`)
    }
    yield
  }
}

/** The names of the namespaces in a sorted set of refs, found by leaping from each to the next. */
export const namespaceNames = (refs: SortedView<unknown>): string[] => {
  const names: string[] = []
  for (let after: string | undefined; ;) {
    const [first] = refs.entries(namespacesPrefix, after)
    if (first === undefined) return names
    const [name = "", ...rest] = first[0].slice(namespacesPrefix.length).split("/")
    if (rest.length > 0) names.push(name)
    // Nothing under "name/" sorts after "name0".
    after = rest.length > 0 ? `${namespacesPrefix}${name}0` : first[0]
  }
}

export const nodesAmong = (names: Iterable<string>): NodeId[] =>
  [...new Set(names)].filter((name): name is NodeId => parseNodeId(name) === name).sort()
