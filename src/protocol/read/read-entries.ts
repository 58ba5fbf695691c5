/** Reads change commits, and checks each signature for the one time that it is checked. */
import { chunksOf } from "effect/Array"
import * as Effect from "effect/Effect"
import * as Result from "effect/Result"
import { decodeUtf8 } from "../../core/bytes.ts"
import { type Change, parseChangeCommit } from "../../core/cob/change-commit.ts"
import { changeFiles, parseManifest } from "../../core/cob/change-tree.ts"
import { type Entry, isOperation, type Operation } from "../../core/cob/operation.ts"
import { StorageFailed } from "../../core/errors.ts"
import type { GitObject } from "../../core/git/object.ts"
import { type Oid, oidBytes } from "../../core/ids.ts"
import { limits } from "../../core/limits.ts"
import { memoizeByObject } from "../../core/memo.ts"
import type { ObjectReader } from "../../ports/git-store.ts"
import type { HeldText } from "./held-text.ts"
import type { Check, SignatureChecks } from "./signature-checks.ts"

type Read = ObjectReader["read"]
/** An operation's actions, then its manifest. */
type Blobs = (GitObject | undefined)[]

/** So many commits are read together, between two pauses. */
export const commitsPerTurn = 128

// Blobs up to this size are read together. Larger ones are read one by one, against an operation's limit.
const smallBlobSizeMaxBytes = 8 * 1024

/** Takes a list of ids for each operation. An object is read once, however many of them share it. */
const readShared = (read: Read, lists: readonly (readonly Oid[])[], sizeMaxBytes: number) => {
  const [distinct, places] = [[] as Oid[], new Map<Oid, number>()]
  const placeOf = (oid: Oid): number => {
    const place = places.get(oid) ?? distinct.push(oid) - 1
    places.set(oid, place)
    return place
  }
  const wanted = lists.map((oids) => oids.map(placeOf))
  return Effect.map(read(distinct, sizeMaxBytes), (found) => {
    const objectAt = (place: number) => found[place]
    return wanted.map((own) => own.map(objectAt))
  })
}

/** Leaves a gap unless all are there and the actions fit an operation. The manifest has as much room of its own. */
const withLargeBlobs = Effect.fnUntraced(function* (read: Read, oids: readonly Oid[], small: Blobs) {
  const blobs: Blobs = []
  let roomBytes: number = limits.operationSizeMaxBytes
  for (const [index, oid] of oids.entries()) {
    if (index === oids.length - 1) roomBytes = limits.operationSizeMaxBytes
    const blob = small[index] ?? (yield* read([oid], roomBytes))[0]
    if (blob?.type !== "blob" || blob.data.length > roomBytes) return [undefined]
    roomBytes -= blob.data.length
    blobs.push(blob)
  }
  return blobs
})

const isBlob = (object: GitObject | undefined): object is GitObject => object?.type === "blob"
const textOf = ({ data }: GitObject): string | null => decodeUtf8(data) ?? null
const manifestIn = memoizeByObject((blob: GitObject) => parseManifest(textOf(blob) ?? ""))

const entryOf = (id: Oid, { parents, related, resource, author, seconds }: Change, blobs: Blobs): Entry => {
  if (!blobs.every(isBlob)) return { id, unloadable: "its actions are missing or too large" }
  const last = blobs.at(-1)
  const manifest = last && manifestIn(last)
  if (manifest === undefined) return { id, unloadable: "it has no valid manifest" }
  if (blobs.length === 1) return { id, unloadable: "it has no action" }
  const { typeName, version } = manifest
  const actions = blobs.slice(0, -1).map(textOf)
  return { id, parents, related, resource, author, seconds, signed: false, typeName, version, actions }
}

const checkOf = (operation: { signed: boolean }, { author, tree, signature }: Change): Check => ({
  signer: author,
  message: oidBytes(tree),
  signature,
  settle: (isGenuine) => void (operation.signed = isGenuine),
})

/** Hands each commit's entry to `take`, in order, for as long as that asks for more. */
const readEach = Effect.fnUntraced(function* (
  read: Read,
  commits: readonly Oid[],
  take: (entry: Entry, change?: Change) => boolean,
): Effect.fn.Return<void, StorageFailed> {
  const changes = (yield* read(commits, limits.metadataObjectSizeMaxBytes)).map(parseChangeCommit)
  const treeIds = changes.filter(Result.isSuccess).map(({ success }) => [success.tree])
  const trees = yield* readShared(read, treeIds, limits.metadataObjectSizeMaxBytes)
  const files = trees.map((own) => changeFiles(own[0]))
  const small = yield* readShared(read, files, smallBlobSizeMaxBytes)

  for (let index = 0, next = 0, wantsMore = true, change; wantsMore && (change = changes[index]); index++) {
    const id = commits[index] as Oid
    if (Result.isFailure(change)) {
      wantsMore = take({ id, unloadable: change.failure })
      continue
    }
    const some = small[next] as Blobs
    const blobs = some.includes(undefined) ? yield* withLargeBlobs(read, files[next] as Oid[], some) : some
    wantsMore = take(entryOf(id, change.success, blobs), change.success)
    next++
  }
})

/** One entry for each commit, in order, until `text` is overdrawn. None counts as signed until `checks` has found it so. */
export const readEntries = Effect.fnUntraced(function* (
  read: Read,
  checks: SignatureChecks,
  commits: readonly Oid[],
  text: HeldText,
): Effect.fn.Return<Entry[], StorageFailed> {
  const [entries, unchecked] = [[] as Entry[], [] as Check[]]
  yield* readEach(read, commits, (whole, change) => {
    const entry = text.admit(whole)
    entries.push(entry)
    if (change && isOperation(entry)) unchecked.push(checkOf(entry, change))
    return !text.isOverdrawn
  })
  yield* checks.add(unchecked)
  return entries
})

/** Reads again the actions that these operations lack. Their signatures must have been settled. */
export const restoreActions = Effect.fnUntraced(function* (
  read: Read,
  bare: readonly Operation[],
): Effect.fn.Return<Map<Entry, Operation>, StorageFailed> {
  const restored = new Map<Entry, Operation>()
  for (const some of chunksOf(bare, commitsPerTurn)) {
    const found: Entry[] = []
    yield* readEach(
      read,
      some.map(({ id }) => id),
      (entry) => (found.push(entry), true),
    )
    for (const [index, operation] of some.entries()) {
      const entry = found[index] as Entry
      if (!isOperation(entry)) {
        const message = `The operation ${entry.id} went missing from storage while it was read. Try again.`
        return yield* new StorageFailed({ reason: "damaged", message })
      }
      restored.set(operation, { ...operation, actions: entry.actions })
    }
    yield* Effect.yieldNow
  }
  return restored
})
