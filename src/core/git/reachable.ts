import type { Oid } from "../ids.ts"
import { limits } from "../limits.ts"
import type { ObjectSource } from "./commit-walk.ts"
import { parseCommit, tagTarget } from "./commit.ts"
import { commitsOf, peel, type Range } from "./history.ts"
import type { GitObject, ObjectType } from "./object.ts"
import type { Steps } from "./steps.ts"
import { parseTree, type TreeEntry, treeMode } from "./tree.ts"

const kindMask = 0o170000

const blobKinds = [0o100000, 0o120000]

/** Like Git, this takes an entry of an unknown kind for a submodule, and does not follow it. */
export const typeOfEntry = ({ mode }: TreeEntry): ObjectType =>
  (mode & kindMask) === treeMode ? "tree" : blobKinds.includes(mode & kindMask) ? "blob" : "commit"

/** The objects that one names itself. A submodule's commit lies in another repository. */
export const linksOf = (object: GitObject): Oid[] => {
  const [commit, tagged] = [parseCommit(object), tagTarget(object)]
  if (commit) return [commit.tree, ...commit.parents]
  if (tagged) return [tagged]
  return (parseTree(object) ?? []).filter((entry) => typeOfEntry(entry) !== "commit").map(({ oid }) => oid)
}

export interface Additions {
  /** Parents come before their children. */
  readonly found: Map<Oid, ObjectType>
  /** For a tree or a blob, what a parent commit has under the same name. That is found earlier, or lies behind a have. */
  readonly formerVersions: Map<Oid, Oid>
}

/** Adds what a tree holds and the former ones do not. Gives whether all of that is there. */
function* addTree(
  source: ObjectSource,
  { found, formerVersions }: Additions,
  root: Oid,
  formerRoots: readonly Oid[],
): Steps<boolean> {
  const entriesOf = (oid: Oid) => parseTree(source.read(oid, limits.structureSizeMaxBytes))
  const pending = [{ oid: root, former: formerRoots }]
  for (let tree; (tree = pending.pop());) {
    if (found.get(tree.oid) === "tree" || tree.former.includes(tree.oid)) continue
    yield [tree.oid, ...tree.former]
    const entries = entriesOf(tree.oid)
    if (entries === undefined) return false
    found.set(tree.oid, "tree")
    if (tree.former[0]) formerVersions.set(tree.oid, tree.former[0])
    const formerBlobs = new Set<Oid>()
    const formerFiles = new Map<string, Oid>()
    const formerTrees = new Map<string, Oid[]>()
    for (const former of tree.former) {
      for (const entry of entriesOf(former) ?? []) {
        if (typeOfEntry(entry) === "blob") {
          formerBlobs.add(entry.oid)
          formerFiles.set(entry.name, entry.oid)
        } else if (typeOfEntry(entry) === "tree")
          formerTrees.set(entry.name, [...(formerTrees.get(entry.name) ?? []), entry.oid])
      }
    }
    const blobs = new Map<Oid, Oid | undefined>()
    for (const entry of entries) {
      const { oid, name } = entry
      if (typeOfEntry(entry) === "tree") pending.push({ oid, former: formerTrees.get(name) ?? [] })
      else if (typeOfEntry(entry) === "blob" && !formerBlobs.has(oid) && found.get(oid) !== "blob")
        blobs.set(oid, formerFiles.get(name))
    }
    yield [...blobs.keys()]
    for (const [oid, former] of blobs) {
      if (source.info(oid)?.type !== "blob") return false
      if (former) formerVersions.set(oid, former)
      yield void found.set(oid, "blob")
    }
  }
  return true
}

/**
 * The objects that a range adds, or nothing if one is missing or not of the type that its link says.
 * A commit's tree is compared with those of its parents, so the cost follows what changed. That is sound
 * because parents come first: whatever is passed over was either found whole or lies behind a have.
 */
export function* additionsOf(source: ObjectSource, range: Range): Steps<Additions | undefined> {
  const additions: Additions = { found: new Map(), formerVersions: new Map() }
  const { found } = additions
  const treesByCommit = new Map<Oid, Oid>()
  const treeOf = (commit: Oid) =>
    treesByCommit.get(commit) ?? parseCommit(source.read(commit, limits.structureSizeMaxBytes))?.tree
  for (const { oid, tree, parents } of (yield* commitsOf(source, range)).reverse()) {
    yield parents.filter((parent) => !treesByCommit.has(parent))
    const former = [...new Set(parents)].map(treeOf)
    if (!former.every((parent) => parent !== undefined) || !(yield* addTree(source, additions, tree, former)))
      return undefined
    treesByCommit.set(oid, tree)
    found.set(oid, "commit")
  }

  const haves = new Set(range.haves)
  for (const want of range.wants) {
    if (found.has(want) || haves.has(want) || range.edge?.has(want)) continue
    const { tags, target } = yield* peel(source, want)
    for (const tag of tags) found.set(tag, "tag")
    const type = source.info(target)?.type
    if (type === "blob") found.set(target, type)
    else if (!(type === "tree" ? yield* addTree(source, additions, target, []) : treeOf(target)))
      return undefined
    yield
  }
  return additions
}

export function* objectsOf(source: ObjectSource, range: Range): Steps<Oid[] | undefined> {
  const additions = yield* additionsOf(source, range)
  return additions && [...additions.found.keys()]
}
