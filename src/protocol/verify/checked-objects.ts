/** A caller's objects, none of which is used before it has been hashed. */
import * as Effect from "effect/Effect"
import { InvalidInput } from "../../core/errors.ts"
import type { ObjectSource } from "../../core/git/commit-walk.ts"
import { parseCommit, tagTarget } from "../../core/git/commit.ts"
import { commitsOf, isAncestor, mergeBase } from "../../core/git/history.ts"
import { type GitObject, makeObject, type ObjectType } from "../../core/git/object.ts"
import { typeOfEntry } from "../../core/git/reachable.ts"
import { runToEnd } from "../../core/git/steps.ts"
import { parseTree } from "../../core/git/tree.ts"
import type { Oid } from "../../core/ids.ts"
import { limits } from "../../core/limits.ts"
import type { ObjectInfo, ObjectReader } from "../../ports/git-store.ts"
import type { Report } from "./problems.ts"

/** A Git object as `git cat-file` gives it: inflated, and without its header. */
export interface RawObject {
  /** `blob`, `tree`, `commit` or `tag`. */
  readonly type: string
  readonly content: Uint8Array
}

/** Gives the object with an id, or `undefined`. It is not trusted, and may be asked for an id more than once. */
export type ReadObject = (id: Oid) => RawObject | undefined

const objectTypes: readonly unknown[] = ["blob", "tree", "commit", "tag"]

// Most objects are wanted twice, and a caller's `read` may be slow.
const keptSizeMaxBytes = 32 * 2 ** 20

const corrupt = (object: Oid, cause: string) =>
  ({ kind: "corrupt-object", object, message: `The object ${object} ${cause}.` }) as const

const readChecked = (read: ReadObject, object: Oid, report: Report): GitObject | void => {
  let raw: RawObject | undefined
  try {
    raw = read(object)
  } catch (error) {
    const message = `The object ${object} could not be read: ${String(error)}`
    return report({ kind: "unreadable-object", object, message })
  }
  if (raw instanceof Promise)
    throw new InvalidInput({
      message: "`read` gave a Promise. Load the objects first, and give them at once.",
    })
  if (!raw) return report({ kind: "missing-object", object, message: `The object ${object} is missing.` })
  const { type, content } = raw
  if (!objectTypes.includes(type) || !(content instanceof Uint8Array))
    return report(corrupt(object, "is not a Git object's type with its content in bytes"))
  // A copy, because `read` may use its buffer again.
  const made = makeObject(type as ObjectType, new Uint8Array(content))
  return made.oid === object ? made : report(corrupt(object, `hashes to ${made.oid}`))
}

/** An object that fails is reported, and reads as missing from then on. */
export const checkedObjects = (read: ReadObject, report: Report): ObjectSource => {
  if (typeof read !== "function")
    throw new InvalidInput({ message: "Give `read`, a function from an object's id to { type, content }." })
  const infos = new Map<Oid, ObjectInfo | undefined>()
  const kept = new Map<Oid, GitObject>()
  let keptSizeBytes = 0

  const load = (oid: Oid): GitObject | undefined => {
    if (kept.has(oid) || (infos.has(oid) && !infos.get(oid))) return kept.get(oid)
    const object = readChecked(read, oid, report) || undefined
    infos.set(oid, object && { type: object.type, sizeBytes: object.data.length })
    if (object === undefined) return undefined
    if ((keptSizeBytes += object.data.length) <= keptSizeMaxBytes) return kept.set(oid, object).get(oid)
    kept.clear()
    keptSizeBytes = 0
    return object
  }
  const info = (oid: Oid) => (infos.has(oid) || load(oid) ? infos.get(oid) : undefined)
  return {
    info,
    read: (oid, sizeMaxBytes) => ((info(oid)?.sizeBytes ?? Infinity) <= sizeMaxBytes ? load(oid) : undefined),
  }
}

export const readerOf = (objects: ObjectSource): ObjectReader => ({
  read: (oids, sizeMaxBytes) => Effect.sync(() => oids.map((oid) => objects.read(oid, sizeMaxBytes))),
  info: (oids) => Effect.sync(() => oids.map(objects.info)),
  isAncestor: (commit, tip) => Effect.sync(() => runToEnd(isAncestor(objects, commit, tip))),
  mergeBase: (left, right) => Effect.sync(() => runToEnd(mergeBase(objects, left, right))),
  commits: (range) => Effect.sync(() => runToEnd(commitsOf(objects, range)).map(({ oid }) => oid)),
})

type Link = readonly [oid: Oid, type?: ObjectType]

/** Nothing if the object is malformed. A submodule is no link: its commit is in another repository. */
const linksOf = (object: GitObject | undefined): Link[] | undefined => {
  const [commit, target] = [parseCommit(object), tagTarget(object)]
  if (commit) return [[commit.tree, "tree"], ...commit.parents.map((oid): Link => [oid, "commit"])]
  if (target) return [[target]]
  return parseTree(object)
    ?.map((entry): Link => [entry.oid, typeOfEntry(entry)])
    .filter(([, type]) => type !== "commit")
}

/** Reads all that the tips lead to. A fetch stops at the first gap, but this goes on, to name every one. */
export const checkHistories = (objects: ObjectSource, tips: Iterable<Oid>, report: Report): void => {
  const seen = new Set<Oid>()
  const pending = Array.from(tips, (oid): Link => [oid])
  for (let link; (link = pending.pop());) {
    const [oid, expected] = link
    const type = objects.info(oid)?.type
    if (type && expected && type !== expected)
      report(corrupt(oid, `is a ${type}, where a ${expected} belongs`))
    if (type === undefined || type === "blob" || seen.has(oid)) continue
    seen.add(oid)
    const links = linksOf(objects.read(oid, limits.structureSizeMaxBytes))
    if (links === undefined) report(corrupt(oid, `is not a well-formed ${type} within the size limit`))
    for (const next of links ?? []) pending.push(next)
  }
}
