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
import { type Entry, isOperation, textLengthOf } from "../../core/cob/operation.ts"
import type { StorageFailed } from "../../core/errors.ts"
import type { GitObject } from "../../core/git/object.ts"
import { parseTree } from "../../core/git/tree.ts"
import { type Oid, oidBytes } from "../../core/ids.ts"
import { limits } from "../../core/limits.ts"
import type { ObjectReader } from "../../ports/git-store.ts"
import type { Check, SignatureChecks } from "./signature-checks.ts"

type Read = ObjectReader["read"]
type Change = ReturnType<typeof parseChangeCommit>
type Found = ReadonlyMap<Oid, GitObject | undefined>

// Blobs up to this size are read together. Larger ones are read one by one, against an operation's limit.
const smallBlobSizeMaxBytes = 8 * 1024

const readAll = (read: Read, oids: readonly Oid[], sizeMaxBytes: number) => {
  const distinct = [...new Set(oids)]
  return Effect.map(read(distinct, sizeMaxBytes), (objects): Found => {
    const found = new Map<Oid, GitObject | undefined>()
    distinct.forEach((oid, index) => found.set(oid, objects[index]))
    return found
  })
}

/** The manifest, then the actions. */
const filesOf = (change: Change, trees: Found): Oid[] => {
  const tree = (Result.isSuccess(change) ? parseTree(trees.get(change.success.tree)) : undefined) ?? []
  const manifest = tree.find(({ name }) => name === "manifest")
  return manifest === undefined ? [] : [manifest.oid, ...actionBlobs(tree)]
}

/** Gives none unless all are there and the actions fit an operation. The manifest has as much room of its own. */
const withLargeBlobs = Effect.fnUntraced(function* (read: Read, files: readonly Oid[], small: Found) {
  const blobs = new Map<Oid, GitObject>()
  let roomBytes: number = limits.operationSizeMaxBytes
  for (const [index, oid] of files.entries()) {
    const blob = small.get(oid) ?? (yield* read([oid], roomBytes))[0]
    if (blob?.type !== "blob" || blob.data.length > roomBytes) return new Map<Oid, GitObject>()
    if (index > 0) roomBytes -= blob.data.length
    blobs.set(oid, blob)
  }
  return blobs
})

const entryOf = (id: Oid, change: Change, files: readonly Oid[], blobs: Found): Entry => {
  if (Result.isFailure(change)) return { id, unloadable: change.failure }
  const texts: (string | null)[] = []
  for (const oid of files) {
    const blob = blobs.get(oid)
    if (blob?.type !== "blob") return { id, unloadable: "its actions are missing or too large" }
    texts.push(decodeUtf8(blob.data) ?? null)
  }
  const manifest = parseManifest(texts[0] ?? "")
  if (manifest === undefined) return { id, unloadable: "it has no valid manifest" }
  if (texts.length === 1) return { id, unloadable: "it has no action" }
  const { parents, related, resource, author, seconds } = change.success
  const { typeName, version } = manifest
  const actions = texts.slice(1)
  return { id, parents, related, resource, author, seconds, signed: false, typeName, version, actions }
}

const checkOf = (operation: { signed: boolean }, { author, tree, signature }: ChangeHeader): Check => ({
  signer: author,
  message: oidBytes(tree),
  signature,
  settle: (isGenuine) => void (operation.signed = isGenuine),
})

/**
 * One entry for each commit, in order. None counts as signed until `checks` has found it so. Their actions are taken
 * off `budget`, and reading stops when that is overdrawn.
 */
export const readEntries = Effect.fnUntraced(function* (
  read: Read,
  checks: SignatureChecks,
  commits: readonly Oid[],
  budget: { textLength: number },
): Effect.fn.Return<Entry[], StorageFailed> {
  const changes = (yield* read(commits, limits.metadataObjectSizeMaxBytes)).map(parseChangeCommit)
  const treeIds = changes.filter(Result.isSuccess).map((change) => change.success.tree)
  const trees = yield* readAll(read, treeIds, limits.metadataObjectSizeMaxBytes)
  const files = changes.map((change) => filesOf(change, trees))
  const small = yield* readAll(read, ([] as Oid[]).concat(...files), smallBlobSizeMaxBytes)

  const entries: Entry[] = []
  const unchecked: Check[] = []
  for (const [index, change] of changes.entries()) {
    if (budget.textLength < 0) break
    const own = files[index] ?? []
    const blobs = own.every((oid) => small.get(oid)) ? small : yield* withLargeBlobs(read, own, small)
    const entry = entryOf(commits[index] as Oid, change, own, blobs)
    entries.push(entry)
    if (!isOperation(entry) || Result.isFailure(change)) continue
    budget.textLength -= textLengthOf(entry)
    unchecked.push(checkOf(entry, change.success))
  }
  yield* checks.add(unchecked)
  return entries
})
