/** Turns changed paths into pairs of an old file and a new one. */
import * as Effect from "effect/Effect"
import type { FileDiff } from "../../api/code.ts"
import { isRegular, isSameKind, type PathChange } from "../../core/code/folder.ts"
import {
  type Candidate,
  exactMatches,
  type Match,
  similarPairs,
  withBestPairs,
} from "../../core/code/renames.ts"
import type { StorageFailed } from "../../core/errors.ts"
import type { Oid } from "../../core/ids.ts"
import { limits } from "../../core/limits.ts"
import { inTurns } from "../../protocol/read/pause.ts"
import { type Objects, readBlob, sizeOfBlob } from "./objects.ts"

export interface FilePair {
  readonly status: FileDiff["status"]
  readonly old: Candidate | undefined
  readonly new: Candidate | undefined
}

/** Reads as many of the files as the limits allow. */
const contentsOf = Effect.fnUntraced(function* (objects: Objects, files: readonly Candidate[]) {
  const contents = new Map<Oid, Uint8Array>()
  const ids = new Set(files.map(({ id }) => id))
  let roomBytes = limits.renameSearchSizeMaxBytes
  for (const id of ids) {
    const sizeBytes = yield* sizeOfBlob(objects, id)
    if (sizeBytes > Math.min(roomBytes, limits.comparedFileSizeMaxBytes)) continue
    roomBytes -= sizeBytes
    contents.set(id, yield* readBlob(objects, id))
  }
  return { contents, isCut: contents.size < ids.size }
})

const findMatches = Effect.fnUntraced(function* (
  objects: Objects,
  changes: readonly PathChange[],
  mayCopy: boolean,
) {
  const sources = changes.flatMap(({ path, old, new: next }) =>
    old && (mayCopy || !next) ? { ...old, path, isKept: next !== undefined } : [],
  )
  const targets = changes.flatMap(({ path, old, new: next }) => (next && !old ? { ...next, path } : []))
  const exact = exactMatches(sources, targets, mayCopy)
  const taken = new Set(exact.flatMap(({ source, target }) => (mayCopy ? [target] : [source, target])))
  const isLeft = (file: Candidate) => isRegular(file) && !taken.has(file)
  const [from, to] = [sources.filter(isLeft), targets.filter(isLeft)]
  const pairCount = from.length * to.length
  if (pairCount === 0 || pairCount > limits.renamePairsMax) return { matches: exact, isCut: pairCount > 0 }
  const { contents, isCut } = yield* contentsOf(objects, [...to, ...from])
  return { matches: withBestPairs(exact, yield* inTurns(similarPairs(from, to, contents)), mayCopy), isCut }
})

const pairsOf = (changes: readonly PathChange[], matches: readonly Match[]): FilePair[] => {
  const sourceOf = new Map(matches.map(({ source, target }) => [target.path, source]))
  // Of the files that came from a deleted one, the last is its new name and the others are copies.
  const newNames = new Map(
    changes.flatMap(({ path }) => (sourceOf.has(path) ? [[sourceOf.get(path)?.path, path]] : [])),
  )
  return changes.flatMap(({ path, ...entries }): FilePair[] => {
    const [old, next] = [entries.old, entries.new].map((entry) => entry && { ...entry, path })
    const source = sourceOf.get(path)
    if (source)
      return [
        {
          status: source.isKept || newNames.get(source.path) !== path ? "copied" : "renamed",
          old: source,
          new: next,
        },
      ]
    if (old && next && isSameKind(old, next)) return [{ status: "modified", old, new: next }]
    const pairs: FilePair[] = []
    if (old && (next || !newNames.has(path))) pairs.push({ status: "deleted", old, new: undefined })
    if (next) pairs.push({ status: "added", old: undefined, new: next })
    return pairs
  })
}

/** `isCut` says that not every pair of files was tried. */
export const pairFiles = Effect.fnUntraced(function* (
  objects: Objects,
  changes: readonly PathChange[],
  renames: boolean | "copies",
): Effect.fn.Return<{ pairs: FilePair[]; isCut: boolean }, StorageFailed> {
  const { matches, isCut } = renames
    ? yield* findMatches(objects, changes, renames === "copies")
    : { matches: [], isCut: false }
  return { pairs: pairsOf(changes, matches), isCut }
})
