/** The refs of one repository, loose and packed together. Calls must take turns. */
import { isStorableRefName, namespacesPrefix } from "../../core/git/ref-name.ts"
import type { Steps } from "../../core/git/steps.ts"
import type { NodeId, Oid } from "../../core/ids.ts"
import type { SortedMap } from "../../core/sorted-map.ts"
import { listIfPresent } from "../../host/files.ts"
import { hasLooseRef, listRefs, looseRefsUnder, resolveOnDisk } from "../../host/ref-files.ts"
import type { RefTarget } from "../../ports/git-store.ts"
import { checkRefUpdates, namespaceNames, namesUnder, nodesAmong } from "../git-rules.ts"
import { runPaced } from "../pacing.ts"
import { removeLooseRef, writeLooseRef } from "./loose-refs.ts"
import type { PackedRefs } from "./packed-refs.ts"
import type { Scratch } from "./scratch.ts"

export interface RefFiles {
  readonly path: string
  readonly packed: PackedRefs
}

// Past this many, rewriting one file costs less than writing and syncing one for each ref.
const looseUpdatesMax = 48
// A longer name may not fit a file system.
const looseNameMaxBytes = 240

export const readRef = async ({ path, packed }: RefFiles, name: string): Promise<Oid | undefined> =>
  isStorableRefName(name) ? resolveOnDisk(path, await packed.read(), name) : undefined

export const readRefs = async ({ path, packed }: RefFiles, prefix: string): Promise<Map<string, Oid>> =>
  isStorableRefName(`${prefix}name`) ? runPaced(listRefs(path, await packed.read(), prefix)) : new Map()

function* looseNamespaces(path: string): Steps<string[]> {
  const names: string[] = []
  for (const name of listIfPresent(`${path}/${namespacesPrefix}`)) {
    if (!looseRefsUnder(path, `${namespacesPrefix}${name}/`).next().done) names.push(name)
    yield
  }
  return names
}

export const readNamespaces = async ({ path, packed }: RefFiles): Promise<NodeId[]> =>
  nodesAmong([...namespaceNames(await packed.read()), ...(await runPaced(looseNamespaces(path)))])

type Updates = ReadonlyMap<string, RefTarget>

const mayBePacked = (name: string, target: RefTarget): target is Oid =>
  typeof target === "string" && name !== "HEAD"

function* pack(refs: SortedMap<Oid>, updates: Updates): Steps<void> {
  for (const [name, target] of updates) {
    if (target === null || mayBePacked(name, target)) yield refs.set(name, target ?? undefined)
  }
}

function* changeLoose(
  scratch: Scratch,
  path: string,
  updates: Updates,
  isPacking: boolean,
  unsynced: Set<string>,
): Steps<void> {
  for (const [name, target] of updates) if (target === null) yield removeLooseRef(path, name, unsynced)
  for (const [name, target] of updates) {
    if (isPacking && mayBePacked(name, target)) yield removeLooseRef(path, name, unsynced)
    else if (target !== null) yield writeLooseRef(scratch, path, name, target, unsynced)
  }
}

export const updateRefs = async (
  scratch: Scratch,
  { path, packed }: RefFiles,
  updates: Updates,
  unsynced: Set<string>,
): Promise<void> => {
  const packedRefs = await (updates.size > looseUpdatesMax ? packed.readWhole() : packed.read())
  await runPaced(
    checkRefUpdates(updates, {
      has: (name) => packedRefs.get(name) !== undefined || hasLooseRef(path, name),
      under: (prefix) => [...namesUnder(packedRefs, prefix), ...looseRefsUnder(path, prefix)],
    }),
  )
  const needsPacking = ([name, target]: [string, RefTarget]) =>
    target === null ? packedRefs.get(name) !== undefined : Buffer.byteLength(name) > looseNameMaxBytes
  const isPacking = updates.size > looseUpdatesMax || [...updates].some(needsPacking)
  // Packed first, so that removing a loose file never uncovers an older value.
  if (isPacking) await packed.change(scratch, (refs) => pack(refs, updates))
  await runPaced(changeLoose(scratch, path, updates, isPacking, unsynced))
}
