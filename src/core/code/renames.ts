/** Finds which added files came from others: first those with the same content, then those that keep half of it. */
import type { Steps } from "../git/steps.ts"
import type { Oid } from "../ids.ts"
import { baseName, type Entry, isRegular, isSameKind } from "./folder.ts"
import { isBinary } from "./lines.ts"

export interface Candidate extends Entry {
  readonly path: string
  /** A file that is still there can only have been copied. */
  readonly isKept?: boolean
}

export interface Match {
  readonly source: Candidate
  readonly target: Candidate
  /** The share of the larger file that both have, up to 1. */
  readonly similarity: number
}

const similarityMin = 0.5
const pieceSizeMaxBytes = 64
const sameContentTriedMax = 100
const workPerStep = 500_000

const hasSameName = ({ source, target }: Omit<Match, "similarity">) =>
  Number(baseName(source.path) === baseName(target.path))

/** With `mayCopy`, one source can serve several targets. */
export const exactMatches = (
  sources: readonly Candidate[],
  targets: readonly Candidate[],
  mayCopy: boolean,
): Match[] => {
  const byContent = new Map<Oid, Candidate[]>()
  for (const source of sources)
    if (!byContent.get(source.id)?.push(source)) byContent.set(source.id, [source])
  const used = new Set<Candidate>()
  return targets.flatMap((target) => {
    const same = byContent.get(target.id) ?? []
    const rank = (source: Candidate) =>
      Number(!source.isKept && !used.has(source)) + hasSameName({ source, target })
    const tried = same.slice(0, sameContentTriedMax).filter((source) => isSameKind(source, target))
    if (tried.length === 0) return []
    const source = tried.reduce((best, next) => (rank(next) > rank(best) ? next : best))
    if (mayCopy) used.add(source)
    else same.splice(same.indexOf(source), 1)
    return [{ source, target, similarity: 1 }]
  })
}

/** How many bytes a file has of each line, by the line's hash. Long lines count in pieces, and CRLF as LF. */
const piecesOf = (bytes: Uint8Array): Map<number, number> => {
  const pieces = new Map<number, number>()
  const isText = !isBinary(bytes)
  let [hash, size] = [0, 0]
  for (let at = 0; at < bytes.length; at++) {
    const byte = bytes[at] as number
    if (isText && byte === 0x0d && bytes[at + 1] === 0x0a) continue
    hash = Math.imul(hash ^ (byte + 1), 0x01000193)
    if (++size < pieceSizeMaxBytes && byte !== 0x0a && at + 1 < bytes.length) continue
    pieces.set(hash >> 2, (pieces.get(hash >> 2) ?? 0) + size)
    hash = size = 0
  }
  return pieces
}

/** The pairs that are alike enough, the best first. A file that is not in `contents` is like no other. */
export function* similarPairs(
  sources: readonly Candidate[],
  targets: readonly Candidate[],
  contents: ReadonlyMap<Oid, Uint8Array>,
): Steps<Match[]> {
  const counted = new Map<Uint8Array, Map<number, number>>()
  const pairs: Match[] = []
  let work = 0
  const piecesFor = (bytes: Uint8Array) => {
    if (!counted.has(bytes)) work += bytes.length
    const pieces = counted.get(bytes) ?? piecesOf(bytes)
    counted.set(bytes, pieces)
    return pieces
  }
  for (const target of targets.filter(isRegular)) {
    for (const source of sources.filter(isRegular)) {
      const [old, next] = [contents.get(source.id), contents.get(target.id)]
      if (!old?.length || !next?.length) continue
      const larger = Math.max(old.length, next.length)
      if (Math.min(old.length, next.length) < similarityMin * larger) continue
      const [oldPieces, newPieces] = [piecesFor(old), piecesFor(next)]
      let shared = 0
      newPieces.forEach((size, hash) => (shared += Math.min(size, oldPieces.get(hash) ?? 0)))
      if (shared >= similarityMin * larger) pairs.push({ source, target, similarity: shared / larger })
      if ((work += newPieces.size) < workPerStep) continue
      work = 0
      yield
    }
  }
  return pairs.sort((a, b) => b.similarity - a.similarity || hasSameName(b) - hasSameName(a))
}

/** Adds the best of `pairs` to the matches that are made: renames first, and then copies if they are wanted. */
export const withBestPairs = (made: readonly Match[], pairs: readonly Match[], mayCopy: boolean): Match[] => {
  const matches = [...made]
  const taken = new Set(made.flatMap(({ source, target }) => [source, target]))
  for (const isCopying of mayCopy ? [false, true] : [false]) {
    for (const pair of pairs) {
      if (taken.has(pair.target) || (!isCopying && (pair.source.isKept || taken.has(pair.source)))) continue
      matches.push(pair)
      taken.add(pair.source).add(pair.target)
    }
  }
  return matches
}
