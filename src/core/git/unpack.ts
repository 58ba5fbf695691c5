import { decodeUtf8Lossy, equalBytes } from "../bytes.ts"
import type { Oid } from "../ids.ts"
import { limits } from "../limits.ts"
import { BadGitData } from "./bad-data.ts"
import { parseCommit } from "./commit.ts"
import { applyDelta, deltaResultSize } from "./delta.ts"
import { type GitObject, makeObject } from "./object.ts"
import {
  checksumOf,
  checksumSizeBytes,
  packHeaderSizeBytes,
  readEntryHeader,
  readPackHeader,
} from "./pack.ts"
import type { Steps } from "./steps.ts"
import { parseTree } from "./tree.ts"
import { inflateExactly } from "./zlib.ts"

const tagStart = /^object [0-9a-fA-F]{40}\ntype (blob|tree|commit|tag)\ntag [^\n]*\n/
const [tagSizeMinBytes, treeLineBytes, parentLineBytes] = [64, 46, 48]

/**
 * Only what Git needs to parse an object is checked. Old histories are full of odd dates, addresses, modes and orders, and to refuse
 * what other nodes accept would cut us off from a project.
 */
const isWellFormed = (object: GitObject): boolean => {
  switch (object.type) {
    case "blob":
      return true
    case "tree":
      return parseTree(object) !== undefined
    case "tag":
      return object.data.length >= tagSizeMinBytes && tagStart.test(decodeUtf8Lossy(object.data))
    case "commit": {
      const parents = parseCommit(object)?.parents.length
      if (parents === undefined) return false
      // Git wants a whole line for the tree, and something after the last parent.
      return object.data.length >= treeLineBytes + parents * parentLineBytes + Math.min(parents, 1)
    }
  }
}

type Resolved = { offset: number; object: GitObject }[]
type DeltasByBase = Map<number | Oid, { offset: number; delta: Uint8Array }[]>

function* resolveOn(
  key: number | Oid,
  base: GitObject,
  waiting: DeltasByBase,
  resolved: Resolved,
): Steps<void> {
  for (const { offset, delta } of waiting.get(key) ?? []) {
    resolved.push({ offset, object: makeObject(base.type, applyDelta(base.data, delta)) })
    yield
  }
  waiting.delete(key)
}

/**
 * Every object of a pack that is in memory, or nothing if together they would pass `inflatedMaxBytes`.
 * `readBase` gives the objects that a thin pack builds on.
 */
export function* unpack(
  pack: Uint8Array,
  readBase: (oid: Oid) => GitObject | undefined,
  inflatedMaxBytes: number,
): Steps<GitObject[] | undefined> {
  const count = readPackHeader(pack)
  const body = pack.subarray(0, -checksumSizeBytes)
  if (!equalBytes(checksumOf([body]), pack.subarray(body.length)))
    throw new BadGitData("its checksum is wrong")

  const resolved: Resolved = []
  const deltasByBase: DeltasByBase = new Map()
  let inflatedBytes = 0
  const fits = (sizeBytes: number): boolean => {
    if (sizeBytes > limits.objectSizeMaxBytes) throw new BadGitData("an object is too large", "too-large")
    return (inflatedBytes += sizeBytes) <= inflatedMaxBytes
  }
  let offset = packHeaderSizeBytes
  for (let index = 0; index < count; index++) {
    const entry = readEntryHeader(body.subarray(offset), offset)
    if (!fits(entry.sizeBytes)) return undefined
    const inflated = inflateExactly(body.subarray(entry.dataOffset), entry.sizeBytes)
    if (inflated === undefined) throw new BadGitData("it is cut short")
    if (entry.type !== "delta") resolved.push({ offset, object: makeObject(entry.type, inflated.data) })
    else if (!fits(deltaResultSize(inflated.data))) return undefined
    else {
      const waiting = { offset, delta: inflated.data }
      if (!deltasByBase.get(entry.base)?.push(waiting)) deltasByBase.set(entry.base, [waiting])
    }
    offset = entry.dataOffset + inflated.consumedBytes
    yield
  }
  if (offset !== body.length) throw new BadGitData("it goes on after its last object")

  for (const key of deltasByBase.keys()) {
    if (typeof key !== "string") continue
    yield [key]
    const base = readBase(key)
    if (base !== undefined) yield* resolveOn(key, base, deltasByBase, resolved)
  }
  // The list grows as it is walked, so chains of any depth resolve without recursion.
  for (const { offset, object } of resolved) {
    if (!isWellFormed(object)) throw new BadGitData(`the ${object.type} ${object.oid} is malformed`)
    if (deltasByBase.has(offset)) yield* resolveOn(offset, object, deltasByBase, resolved)
    if (deltasByBase.has(object.oid)) yield* resolveOn(object.oid, object, deltasByBase, resolved)
    yield
  }
  if (deltasByBase.size > 0) throw new BadGitData("the base of a delta is missing")
  return resolved.map(({ object }) => object)
}
