/** Reads change commits, and checks each signature for the one time that it is checked. */
import * as Effect from "effect/Effect"
import * as Result from "effect/Result"
import { decodeUtf8 } from "../../core/bytes.ts"
import {
  actionBlobs,
  type ChangeHeader,
  parseChangeCommit,
  parseManifest,
} from "../../core/cob/change-commit.ts"
import type { Entry, Operation } from "../../core/cob/operation.ts"
import type { StorageFailed } from "../../core/errors.ts"
import type { GitObject } from "../../core/git/object.ts"
import { parseTree } from "../../core/git/tree.ts"
import { type Oid, oidBytes } from "../../core/ids.ts"
import { limits } from "../../core/limits.ts"
import type { ObjectReader } from "../../ports/git-store.ts"
import { readObject } from "./read-documents.ts"
import type { SignatureChecks } from "./signature-checks.ts"

// Blobs up to this size are read together. Larger ones are read one by one, against an operation's limit.
const smallBlobSizeMaxBytes = 16 * 1024

const readAll = (reader: ObjectReader, oids: Iterable<Oid>, sizeMaxBytes: number) => {
  const distinct = [...new Set(oids)]
  return Effect.map(
    reader.read(distinct, sizeMaxBytes),
    (objects) => new Map(distinct.map((oid, index) => [oid, objects[index]])),
  )
}

const textsOf = Effect.fnUntraced(function* (
  reader: ObjectReader,
  oids: readonly Oid[],
  small: ReadonlyMap<Oid, GitObject | undefined>,
) {
  const texts: (string | null)[] = []
  let roomBytes: number = limits.operationSizeMaxBytes
  for (const oid of oids) {
    const blob = small.get(oid) ?? (yield* readObject(reader, oid, Math.max(roomBytes, 0)))
    if (blob?.type !== "blob") return undefined
    roomBytes -= blob.data.length
    texts.push(decodeUtf8(blob.data) ?? null)
  }
  return texts
})

const operationOf = (
  id: Oid,
  { parents, related, resource, author, seconds }: ChangeHeader & { readonly seconds: string },
  texts: readonly (string | null)[] | undefined,
): Result.Result<Operation, string> => {
  if (texts === undefined) return Result.fail("its actions are missing or too large")
  const [manifestText, ...actions] = texts
  const manifest = parseManifest(manifestText ?? "")
  if (manifest === undefined) return Result.fail("it has no valid manifest")
  if (actions.length === 0) return Result.fail("it has no action")
  const { typeName, version } = manifest
  const signed = false
  return Result.succeed({
    id,
    parents,
    related,
    resource,
    author,
    seconds,
    signed,
    typeName,
    version,
    actions,
  })
}

/**
 * One entry for each commit, in order. None counts as signed until `checks` has found it so. Their actions are taken
 * off `budget`, and reading stops when that is overdrawn.
 */
export const readEntries = Effect.fnUntraced(function* (
  reader: ObjectReader,
  checks: SignatureChecks,
  commits: readonly Oid[],
  budget: { textLength: number },
): Effect.fn.Return<Entry[], StorageFailed> {
  const changes = (yield* reader.read(commits, limits.metadataObjectSizeMaxBytes)).map(parseChangeCommit)
  const treeIds = changes.filter(Result.isSuccess).map((change) => change.success.tree)
  const trees = yield* readAll(reader, treeIds, limits.metadataObjectSizeMaxBytes)
  const blobs = new Set<Oid>()
  // The manifest, then the actions.
  const files = changes.map((change): Oid[] => {
    const tree = (Result.isSuccess(change) ? parseTree(trees.get(change.success.tree)) : undefined) ?? []
    const manifest = tree.find(({ name }) => name === "manifest")
    const oids = manifest === undefined ? [] : [manifest.oid, ...actionBlobs(tree)]
    for (const oid of oids) blobs.add(oid)
    return oids
  })
  const small = yield* readAll(reader, blobs, smallBlobSizeMaxBytes)

  const entries: Entry[] = []
  for (const [index, id] of commits.entries()) {
    const change = changes[index] ?? Result.fail("")
    const texts = yield* textsOf(reader, files[index] ?? [], small)
    const read = Result.flatMap(change, (header) => operationOf(id, header, texts))
    entries.push(Result.isSuccess(read) ? read.success : { id, unloadable: read.failure })
    if (Result.isFailure(change) || Result.isFailure(read)) continue
    const [{ author: signer, tree, signature }, operation] = [change.success, read.success]
    for (const action of operation.actions) budget.textLength -= action?.length ?? 0
    if (budget.textLength < 0) break
    const settle = (signed: boolean) => void Object.assign(operation, { signed })
    yield* checks.add({ signer, message: oidBytes(tree), signature, settle })
  }
  return entries
})
