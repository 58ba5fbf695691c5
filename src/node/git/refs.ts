/** The refs of one repository, loose and packed together. Calls must take turns. */
import { mkdirSync } from "node:fs"
import { dirname } from "node:path"
import { StorageFailed } from "../../core/errors.ts"
import { isStorableRefName, namespacesPrefix, parseCobRef, splitNamespaced } from "../../core/git/ref-name.ts"
import type { Steps } from "../../core/git/steps.ts"
import type { NodeId, Oid } from "../../core/ids.ts"
import type { SortedMap } from "../../core/sorted-map.ts"
import { listIfPresent, syncPaths } from "../files.ts"
import { hasLooseRef, listRefs, looseRefsUnder, resolveOnDisk, statusOf } from "./ref-files.ts"
import { isSpelledOtherwise, mayHaveOwnFile } from "./ref-spelling.ts"
import type { RefTarget } from "../../ports/git-store.ts"
import { checkRefUpdates, namespaceNames, namesUnder, nodesAmong } from "../../adapters/git-rules.ts"
import { pauseIfDue, runPaced } from "../pacing.ts"
import { heldForMs, lockPath, withGitLock } from "./git-lock.ts"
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
  isStorableRefName(name) ? packed.reading((refs) => resolveOnDisk(path, refs, name)) : undefined

export const readRefs = async ({ path, packed }: RefFiles, prefix: string): Promise<Map<string, Oid>> =>
  isStorableRefName(`${prefix}name`)
    ? packed.reading((refs) => runPaced(listRefs(path, refs, prefix)))
    : new Map()

function* looseNamespaces(path: string): Steps<string[]> {
  const names: string[] = []
  for (const name of listIfPresent(`${path}/${namespacesPrefix}`)) {
    if (!looseRefsUnder(path, `${namespacesPrefix}${name}/`).next().done) names.push(name)
    yield
  }
  return names
}

export const readNamespaces = async ({ path, packed }: RefFiles): Promise<NodeId[]> =>
  // Loose ones first, because Git packs a ref before it removes its file.
  nodesAmong([...(await runPaced(looseNamespaces(path))), ...namespaceNames(await packed.read())])

type Updates = ReadonlyMap<string, RefTarget>

const mayBePacked = (name: string, target: RefTarget): target is Oid =>
  typeof target === "string" && name !== "HEAD"

function* pack(refs: SortedMap<Oid>, updates: Updates): Steps<void> {
  for (const [name, target] of updates) {
    if (target === null || mayBePacked(name, target)) yield refs.set(name, target ?? undefined)
  }
}

/** Gives the updates that were written without their lock. */
const changeLoose = async (
  scratch: Scratch,
  path: string,
  updates: Updates,
  isPacking: boolean,
  unsynced: Set<string>,
): Promise<Updates> => {
  const remove = (name: string) => {
    if (hasLooseRef(path, name)) return removeLooseRef(path, name, unsynced)
    // This clears away a lock that we left when killed, which would stop other programs.
    heldForMs(`${path}/${name}`)
    return undefined
  }
  const unlocked = new Map<string, RefTarget>()
  for (const [name, target] of updates) if (target === null) await (remove(name) ?? pauseIfDue())
  for (const [name, target] of updates) {
    if (target === null) continue
    if (isPacking && mayBePacked(name, target)) await remove(name)
    else if (!(await writeLooseRef(scratch, path, name, target, unsynced))) unlocked.set(name, target)
    await pauseIfDue()
  }
  return unlocked
}

const checkUpdates = async ({ path, packed }: RefFiles, updates: Updates): Promise<void> => {
  const packedRefs = await (updates.size > looseUpdatesMax ? packed.readWhole() : packed.read())
  await runPaced(
    checkRefUpdates(updates, {
      has: (name) => packedRefs.get(name) !== undefined || hasLooseRef(path, name),
      under: (prefix) => [...namesUnder(packedRefs, prefix), ...looseRefsUnder(path, prefix)],
    }),
  )
  for (const [name, target] of updates) {
    // A symbolic ref cannot be packed.
    if (target === null || typeof target === "string" || !isSpelledOtherwise(path, name)) continue
    const message = `This disk cannot tell the symbolic ref ${name} from a ref of another spelling.`
    throw new StorageFailed({ reason: "other", message })
  }
}

const cannotBeLoose = (path: string, name: string): boolean =>
  Buffer.byteLength(name) > looseNameMaxBytes || !mayHaveOwnFile(path, name)

/** A folder that is made for a lock could be in the way of a branch or a tag. */
const hasRoomForLock = (path: string, name: string): boolean =>
  parseCobRef(splitNamespaced(name)?.name ?? "") !== undefined ||
  statusOf(dirname(`${path}/${name}`))?.isDirectory() === true

/** The first, and of the others as many as would be written singly. */
export const lockableAmong = (path: string, [first, ...others]: readonly string[]): string[] => [
  ...(first === undefined ? [] : [first]),
  ...others
    .slice(0, looseUpdatesMax)
    .filter((name) => !cannotBeLoose(path, name) && hasRoomForLock(path, name)),
]

export const updateRefs = async (
  scratch: Scratch,
  files: RefFiles,
  updates: Updates,
  unsynced: Set<string>,
): Promise<void> => {
  const { path, packed } = files
  // It shows whether the disk ignores case, and Git may have removed it.
  mkdirSync(`${path}/refs/heads`, { recursive: true })
  await checkUpdates(files, updates)
  const withPackedLock = async (work: () => Promise<void>) => {
    if (!(await withGitLock(packed.path, work))) unsynced.add(lockPath(packed.path))
  }
  const apply = async (isPacking: boolean) => {
    // Packed first, so that removing a loose file never uncovers an older value.
    if (isPacking) await packed.change(scratch, (refs) => pack(refs, updates))
    unlocked = await changeLoose(scratch, path, updates, isPacking, unsynced)
  }
  let unlocked: Updates = new Map()

  const deleted = [...updates.keys()].filter((name) => updates.get(name) === null)
  if (
    updates.size > looseUpdatesMax ||
    [...updates].some(([name, target]) => target && cannotBeLoose(path, name))
  ) {
    await withPackedLock(() => apply(true))
  } else if (deleted.length > 0) {
    // Without this lock, Git could pack a ref that it read just before we deleted it.
    await withPackedLock(async () => {
      const packedRefs = await packed.read()
      await apply(deleted.some((name) => packedRefs.get(name) !== undefined))
    })
  } else {
    // This clears away a lock that we left when killed, which would stop Git from packing refs.
    heldForMs(packed.path)
    await apply(false)
  }
  // Whoever holds a ref's lock may be about to remove its file as packed. Then the same value lies beneath it.
  if (unlocked.size > 0) await withPackedLock(() => packed.change(scratch, (refs) => pack(refs, unlocked)))
}

/** Fails, once, if `packed-refs` was changed without its lock: the caller must then write the refs again. */
export const syncRefs = async ({ path, packed }: RefFiles, unsynced: Set<string>): Promise<void> => {
  if (unsynced.size === 0) return
  const lock = lockPath(packed.path)
  if (unsynced.delete(lock)) {
    const message = `Another program held ${lock} while refs were written. If no Git is running, remove that file.`
    throw new StorageFailed({ reason: "other", message })
  }
  // Git may have moved our refs into `packed-refs`, which it does not sync.
  await syncPaths(new Set([...unsynced, packed.path, path]))
  unsynced.clear()
}
