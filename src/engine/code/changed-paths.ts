/** Finds the paths at which two trees differ. It enters only the folders that do. */
import * as Effect from "effect/Effect"
import { inByteOrder } from "../../core/bytes.ts"
import { type Entry, type Folder, isSameEntry, type PathChange, sortingName } from "../../core/code/folder.ts"
import type { StorageFailed } from "../../core/errors.ts"
import type { Oid } from "../../core/ids.ts"
import { limits } from "../../core/limits.ts"
import { pauseAfter } from "../../protocol/read/pause.ts"
import { type Objects, readFolder } from "./objects.ts"

export interface ChangedPaths {
  /** In Git's order. */
  readonly changes: readonly PathChange[]
  readonly removedFolders: ReadonlySet<string>
  /** Whether it stopped at a limit. A few small trees that name each other can hold billions of paths. */
  readonly isCut: boolean
}

/** A folder's path ends in a slash, so one that became a file is two differences. */
const differencesIn = (prefix: string, old: Folder, next: Folder): readonly PathChange[] => {
  const found = new Map<string, { path: string; old: Entry | undefined; new: Entry | undefined }>()
  for (const [side, folder, other] of [
    ["old", old, next],
    ["new", next, old],
  ] as const) {
    for (const [name, entry] of folder) {
      if (isSameEntry(entry, other.get(name))) continue
      const key = sortingName(name, entry)
      const difference = found.get(key) ?? { path: prefix + key, old: undefined, new: undefined }
      found.set(key, Object.assign(difference, { [side]: entry }))
    }
  }
  return inByteOrder([...found], ([key]) => key).map(([, difference]) => difference)
}

const isWanted = (path: string, wanted: readonly string[]) =>
  wanted.some(
    (one) => one === "" || `${path}/`.startsWith(`${one}/`) || (path.endsWith("/") && one.startsWith(path)),
  )

export const changedPaths = Effect.fnUntraced(function* (
  objects: Objects,
  base: Oid,
  head: Oid,
  wanted: readonly string[] = [""],
): Effect.fn.Return<ChangedPaths, StorageFailed> {
  const [changes, removedFolders] = [[] as PathChange[], new Set<string>()]
  const pending: PathChange[] = [
    { path: "", old: { id: base, mode: "folder" }, new: { id: head, mode: "folder" } },
  ]
  for (let entriesRead = 0, next; (next = pending.pop());) {
    const isCut =
      changes.length >= limits.changedPathsMax ||
      entriesRead > limits.comparedEntriesMax ||
      next.path.length > limits.pathSizeMaxBytes
    if (isCut) return { changes, removedFolders, isCut }
    if ((next.old ?? next.new)?.mode !== "folder") {
      changes.push(next)
      continue
    }
    if (next.new === undefined) removedFolders.add(next.path.slice(0, -1))
    const [before, after] = [
      yield* readFolder(objects, next.old?.id),
      yield* readFolder(objects, next.new?.id),
    ]
    entriesRead += before.size + after.size
    for (const inner of differencesIn(next.path, before, after).toReversed())
      if (isWanted(inner.path, wanted)) pending.push(inner)
    yield* pauseAfter(before.size + after.size)
  }
  return { changes, removedFolders, isCut: false }
})
