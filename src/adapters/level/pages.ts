/**
 * Objects that are written together are read together, so they are stored together, in pages. One read then brings
 * the next hundred steps of a history. A page is the length of its list, the list as JSON, and the small objects' data.
 */
import { concatBytes, decodeUtf8Lossy, encodeUtf8, viewOf, zeroBytes } from "../../core/bytes.ts"
import { BadGitData } from "../../core/git/bad-data.ts"
import type { GitObject, ObjectType } from "../../core/git/object.ts"
import type { Oid } from "../../core/ids.ts"
import type { ObjectInfo } from "../../ports/git-store.ts"

export const pageSizeBytes = 64 * 1024
const smallSizeMaxBytes = 16 * 1024
const listedSizeBytes = 64
const lengthSizeBytes = 4

export interface PageEntry extends ObjectInfo {
  readonly oid: Oid
  /** A large object's data has a key of its own. */
  readonly data: Uint8Array | undefined
}

export const entryFor = ({ oid, type, data }: GitObject): PageEntry => ({
  oid,
  type,
  sizeBytes: data.length,
  data: data.length <= smallSizeMaxBytes ? data : undefined,
})

export const sizeInPage = ({ data }: PageEntry): number => listedSizeBytes + (data?.length ?? 0)

export const encodePage = (entries: readonly PageEntry[]): Uint8Array => {
  const list = encodeUtf8(JSON.stringify(entries.map(({ oid, type, sizeBytes }) => [oid, type, sizeBytes])))
  const length = zeroBytes(lengthSizeBytes)
  viewOf(length).setUint32(0, list.length)
  return concatBytes([length, list, ...entries.flatMap(({ data }) => data ?? [])])
}

const decodeEntries = (page: Uint8Array): PageEntry[] | undefined => {
  let offset = lengthSizeBytes + viewOf(page).getUint32(0)
  const list = JSON.parse(decodeUtf8Lossy(page.subarray(lengthSizeBytes, offset))) as [
    Oid,
    ObjectType,
    number,
  ][]
  const entries = list.map(([oid, type, sizeBytes]) => {
    // A copy, so that one object does not keep its page alive.
    const data =
      sizeBytes <= smallSizeMaxBytes
        ? new Uint8Array(page.subarray(offset, (offset += sizeBytes)))
        : undefined
    return { oid, type, sizeBytes, data }
  })
  return offset === page.length ? entries : undefined
}

export const decodePage = (page: Uint8Array): PageEntry[] => {
  try {
    const entries = decodeEntries(page)
    if (entries !== undefined) return entries
  } catch {
    // Told below.
  }
  throw new BadGitData("a page of objects is damaged")
}
