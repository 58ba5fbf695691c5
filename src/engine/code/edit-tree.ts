/** Makes a tree from another and some changed paths. It rewrites only the folders on those paths. */
import * as Effect from "effect/Effect"
import { emptyTree, type Entry, makeFolder } from "../../core/code/folder.ts"
import type { StorageFailed } from "../../core/errors.ts"
import type { Oid } from "../../core/ids.ts"
import { readFolder, type StagedObjects } from "./objects.ts"

/** `null` deletes a file or a folder. */
export type TreeEdits = ReadonlyMap<string, Entry | null>

export interface EditedTree {
  readonly tree: Oid
  /** Paths that would be both a file and a folder. The edits won there. */
  readonly clashes: readonly string[]
}

interface NameEdits {
  own?: Entry | null
  readonly inner: Map<string, Entry | null>
}

const byFirstName = (edits: TreeEdits): Map<string, NameEdits> => {
  const grouped = new Map<string, NameEdits>()
  for (const [path, entry] of edits) {
    const slash = path.indexOf("/")
    const name = slash < 0 ? path : path.slice(0, slash)
    const group: NameEdits = grouped.get(name) ?? { inner: new Map() }
    grouped.set(name, group)
    if (slash < 0) group.own = entry
    else group.inner.set(path.slice(slash + 1), entry)
  }
  return grouped
}

export const editTree = (
  objects: StagedObjects,
  root: Oid,
  rootEdits: TreeEdits,
): Effect.Effect<EditedTree, StorageFailed> => {
  const clashes: string[] = []
  const edit = Effect.fnUntraced(function* (
    prefix: string,
    tree: Oid,
    edits: TreeEdits,
  ): Effect.fn.Return<Oid, StorageFailed> {
    if (edits.size === 0) return tree
    const folder = new Map(yield* readFolder(objects, tree))
    for (const [name, { own, inner }] of byFirstName(edits)) {
      const held = own === null ? undefined : folder.get(name)
      const [heldFile, heldTree] = held?.mode === "folder" ? [undefined, held.id] : [held, emptyTree]
      const id = yield* Effect.suspend(() => edit(`${prefix}${name}/`, heldTree, inner))
      if (id !== emptyTree && (own ?? heldFile)) clashes.push(prefix + name)
      const entry = own ?? (id === emptyTree ? heldFile : { id, mode: "folder" as const })
      if (entry) folder.set(name, entry)
      else folder.delete(name)
    }
    return folder.size === 0 ? emptyTree : objects.add(makeFolder(folder))
  })
  return Effect.map(edit("", root, rootEdits), (tree) => {
    // Stores other than Git's do not know the empty tree by heart.
    if (tree === emptyTree) objects.add(makeFolder(new Map()))
    return { tree, clashes }
  })
}
