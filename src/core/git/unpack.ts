import { equalBytes } from "../bytes.ts"
import type { Oid } from "../ids.ts"
import { limits } from "../limits.ts"
import { BadGitData } from "./bad-data.ts"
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
import { checkWellFormed } from "./well-formed.ts"
import { inflateExactly } from "./zlib.ts"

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
    checkWellFormed(object)
    if (deltasByBase.has(offset)) yield* resolveOn(offset, object, deltasByBase, resolved)
    if (deltasByBase.has(object.oid)) yield* resolveOn(object.oid, object, deltasByBase, resolved)
    yield
  }
  if (deltasByBase.size > 0) throw new BadGitData("the base of a delta is missing")
  return resolved.map(({ object }) => object)
}
