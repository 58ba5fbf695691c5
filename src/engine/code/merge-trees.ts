/** Merges two trees from the one that both began with. A merge with no conflict is the one that Git makes. */
import * as Effect from "effect/Effect"
import { byteOrder, decodeUtf8Lossy } from "../../core/bytes.ts"
import { isRegular, type PathChange } from "../../core/code/folder.ts"
import { mayAffectMerge, type MergeConflict, planMerge } from "../../core/code/merge-paths.ts"
import { mergeText } from "../../core/code/merge-text.ts"
import type { StorageFailed } from "../../core/errors.ts"
import { makeObject } from "../../core/git/object.ts"
import { foldersOf } from "../../core/git/ref-name.ts"
import type { Oid } from "../../core/ids.ts"
import { limits } from "../../core/limits.ts"
import { inTurns } from "../../protocol/read/pause.ts"
import { changedPaths } from "./changed-paths.ts"
import { editTree } from "./edit-tree.ts"
import { entryAt, namesOf, type Objects, readBlob, sizeOfBlob, StagedObjects } from "./objects.ts"

export type Three = readonly [base: Oid, ours: Oid, theirs: Oid]

export interface MergedTree {
  /** At each conflict, it has their version. */
  readonly tree: Oid
  readonly conflicts: readonly MergeConflict[]
}

/** The `.gitattributes` files that apply to a path, in any of the trees. Each is read once. */
const attributesIn = (objects: Objects, trees: Three) => {
  const known = new Map<string, string[]>()
  return Effect.fnUntraced(function* (path: string) {
    const folders = ["", ...foldersOf(path)]
    for (const folder of folders.filter((one) => !known.has(one))) {
      const entries = yield* Effect.forEach(trees, (tree) =>
        entryAt(objects, tree, [...namesOf(folder), ".gitattributes"]),
      )
      const ids = new Set(entries.flatMap((entry) => (entry && isRegular(entry) ? entry.id : [])))
      const files = yield* objects.read([...ids], limits.metadataObjectSizeMaxBytes)
      // One that is too large to read may say anything.
      known.set(
        folder,
        files.map((file) => (file ? decodeUtf8Lossy(file.data) : "* -merge")),
      )
    }
    return folders.flatMap((folder) => known.get(folder) ?? [])
  })
}

/** Not so for a tree with an empty folder, or one that Git would spell otherwise, which its merge may keep or mend. */
const leadTo = (objects: Objects, base: Oid, changes: readonly PathChange[], tree: Oid) =>
  Effect.map(
    editTree(
      new StagedObjects(objects),
      base,
      new Map(changes.map((change) => [change.path, change.new ?? null])),
    ),
    (edited) => edited.tree === tree,
  )

export const mergeTrees = Effect.fnUntraced(function* (
  objects: StagedObjects,
  trees: Three,
): Effect.fn.Return<MergedTree, StorageFailed> {
  const [base, ours, theirs] = trees
  if (ours === base || ours === theirs) return { tree: theirs, conflicts: [] }
  const [left, right] = [yield* changedPaths(objects, base, ours), yield* changedPaths(objects, base, theirs)]
  if (left.isCut || right.isCut) return { tree: theirs, conflicts: [{ path: "", reason: "too-large" }] }

  const { edits, texts, conflicts } = planMerge(left, right)
  const attributesOf = attributesIn(objects, trees)
  let roomBytes = limits.diffReadSizeMaxBytes
  const mergeFile = Effect.fnUntraced(function* (path: string, versions: Three) {
    if ((yield* attributesOf(path)).some((text) => mayAffectMerge(text, path))) return "attributes"
    const sizes = yield* Effect.forEach(versions, (id) => sizeOfBlob(objects, id))
    const sizeBytes = sizes.reduce((total, size) => total + size)
    if (Math.max(...sizes) > limits.comparedFileSizeMaxBytes || sizeBytes > roomBytes) return "too-large"
    roomBytes -= sizeBytes
    const read = (index: 0 | 1 | 2) => readBlob(objects, versions[index])
    return yield* inTurns(mergeText(yield* read(0), yield* read(1), yield* read(2)))
  })
  for (const { path, mode, versions } of texts) {
    const merged = yield* mergeFile(path, versions)
    if (typeof merged === "string") conflicts.push({ path, reason: merged })
    else edits.set(path, { mode, id: objects.add(makeObject("blob", merged)) })
  }

  const { tree, clashes } = yield* editTree(objects, ours, edits)
  for (const path of clashes) conflicts.push({ path, reason: "kind" })
  if (
    !(yield* leadTo(objects, base, left.changes, ours)) ||
    !(yield* leadTo(objects, base, right.changes, theirs))
  )
    conflicts.push({ path: "", reason: "uncertain" })
  const byPath = new Map(conflicts.map((conflict) => [conflict.path, conflict]))
  return { tree, conflicts: [...byPath.values()].sort((a, b) => byteOrder(a.path, b.path)) }
})
