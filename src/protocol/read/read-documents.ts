/** Identity documents, as Git holds them. */
import * as Effect from "effect/Effect"
import * as Result from "effect/Result"
import { decodeUtf8 } from "../../core/bytes.ts"
import { embedsFolder } from "../../core/cob/change-tree.ts"
import type { StorageFailed } from "../../core/errors.ts"
import { parseCommit } from "../../core/git/commit.ts"
import type { GitObject } from "../../core/git/object.ts"
import { parseTree } from "../../core/git/tree.ts"
import { type Doc, documentFileName, parseDoc } from "../../core/identity/doc.ts"
import type { Oid } from "../../core/ids.ts"
import { limits } from "../../core/limits.ts"
import type { ObjectReader } from "../../ports/git-store.ts"

type Read<A> = Effect.Effect<A | undefined, StorageFailed>

export const readObject = (
  reader: ObjectReader,
  oid: Oid | undefined,
  sizeMaxBytes: number,
): Read<GitObject> =>
  oid === undefined
    ? Effect.succeed(undefined)
    : Effect.map(reader.read([oid], sizeMaxBytes), ([object]) => object)

/** The id of what a commit holds at a path. */
export const entryAt = Effect.fnUntraced(function* (
  reader: ObjectReader,
  commit: GitObject | undefined,
  path: readonly string[],
): Effect.fn.Return<Oid | undefined, StorageFailed> {
  let oid = parseCommit(commit)?.tree
  for (const name of path) {
    const tree = parseTree(yield* readObject(reader, oid, limits.metadataObjectSizeMaxBytes))
    oid = tree?.find((entry) => entry.name === name)?.oid
  }
  return oid
})

export interface StoredDoc {
  readonly blob: Oid
  readonly text: string
  readonly doc: Doc
}

/** Nothing unless the blob is there and is a valid document. */
export const readDocument = (reader: ObjectReader, blob: Oid | undefined): Read<StoredDoc> =>
  Effect.map(readObject(reader, blob, limits.documentSizeMaxBytes), (object) => {
    const text = object?.type === "blob" ? decodeUtf8(object.data) : undefined
    const doc = text === undefined ? undefined : Result.getOrUndefined(parseDoc(text))
    return object && text !== undefined && doc ? { blob: object.oid, text, doc } : undefined
  })

export const embeddedDocument = (reader: ObjectReader, commit: Oid): Read<StoredDoc> =>
  readObject(reader, commit, limits.metadataObjectSizeMaxBytes).pipe(
    Effect.flatMap((object) => entryAt(reader, object, [embedsFolder, documentFileName])),
    Effect.flatMap((blob) => readDocument(reader, blob)),
  )
