/** Reads the objects that a stored commit leads to. They are all there unless storage is damaged. */
import * as Effect from "effect/Effect"
import { type Commit, describeCommit } from "../../core/code/commit-details.ts"
import { emptyTree, type Entry, type Folder, parseFolder } from "../../core/code/folder.ts"
import { StorageFailed } from "../../core/errors.ts"
import { fillGaps } from "../../core/gaps.ts"
import type { GitObject } from "../../core/git/object.ts"
import type { Oid } from "../../core/ids.ts"
import { limits } from "../../core/limits.ts"
import type { ObjectReader } from "../../ports/git-store.ts"

export type Objects = Pick<ObjectReader, "read" | "info">
export type Stored<A> = Effect.Effect<A, StorageFailed>

const unreadable = (type: string, id: Oid) =>
  new StorageFailed({
    reason: "damaged",
    message: `The ${type} ${id} is missing from storage or malformed. \`rad doctor\` tells what is damaged.`,
  })

const readAs = <A>(
  objects: Objects,
  type: string,
  id: Oid,
  parse: (object: GitObject) => A | undefined,
): Stored<A> =>
  Effect.flatMap(
    objects.read([id], type === "blob" ? limits.objectSizeMaxBytes : limits.structureSizeMaxBytes),
    ([object]) => {
      const parsed = object?.type === type ? parse(object) : undefined
      return parsed === undefined ? unreadable(type, id) : Effect.succeed(parsed)
    },
  )

export const readCommit = (objects: Objects, id: Oid): Stored<Commit> =>
  readAs(objects, "commit", id, describeCommit)

/** Git knows the empty tree without storing it. */
export const readFolder = (objects: Objects, id: Oid = emptyTree): Stored<Folder> =>
  id === emptyTree ? Effect.succeed(new Map()) : readAs(objects, "tree", id, parseFolder)

export const readBlob = (objects: Objects, id: Oid): Stored<Uint8Array> =>
  readAs(objects, "blob", id, ({ data }) => data)

export const sizeOfBlob = (objects: Objects, id: Oid): Stored<number> =>
  Effect.flatMap(objects.info([id]), ([info]) =>
    info ? Effect.succeed(info.sizeBytes) : unreadable("blob", id),
  )

/** The names of a path that a caller gave. It may have slashes at its ends. */
export const namesOf = (path: string): string[] =>
  path.split("/").filter((name) => name !== "" && name !== ".")

export const entryAt = Effect.fnUntraced(function* (
  objects: Objects,
  tree: Oid,
  names: readonly string[],
): Effect.fn.Return<Entry | undefined, StorageFailed> {
  let entry: Entry | undefined = { id: tree, mode: "folder" }
  for (const name of names) {
    if (entry?.mode !== "folder") return undefined
    const folder: Folder = yield* readFolder(objects, entry.id)
    entry = folder.get(name)
  }
  return entry
})

/** Objects that were made but are not stored yet, read together with the stored ones. */
export class StagedObjects implements Objects {
  readonly made = new Map<Oid, GitObject>()
  private readonly stored: Objects

  constructor(stored: Objects) {
    this.stored = stored
  }

  add(object: GitObject): Oid {
    this.made.set(object.oid, object)
    return object.oid
  }

  readonly read: Objects["read"] = (ids, sizeMaxBytes) =>
    fillGaps(
      ids,
      ids.map((id) => this.made.get(id)),
      (rest) => this.stored.read(rest, sizeMaxBytes),
    )

  readonly info: Objects["info"] = (ids) => {
    const infos = ids
      .map((id) => this.made.get(id))
      .map((made) => made && { type: made.type, sizeBytes: made.data.length })
    return fillGaps(ids, infos, this.stored.info)
  }
}
