import { concatBytes, decodeUtf8Lossy, encodeUtf8, fromHex, inByteOrder, toHex } from "../bytes.ts"
import type { Oid } from "../ids.ts"
import { memoizeByObject } from "../memo.ts"
import { type GitObject, makeObject } from "./object.ts"

export const fileMode = 0o100644
export const treeMode = 0o40000
export const submoduleMode = 0o160000

export interface TreeEntry {
  readonly mode: number
  readonly name: string
  readonly oid: Oid
}

// Git sorts a directory as though its name ended in a slash.
const sortKey = (entry: TreeEntry): string => (entry.mode === treeMode ? `${entry.name}/` : entry.name)

export const makeTree = (entries: readonly TreeEntry[]): GitObject => {
  const parts = inByteOrder(entries, sortKey).flatMap(({ mode, name, oid }) => [
    encodeUtf8(`${mode.toString(8)} ${name}\0`),
    fromHex(oid),
  ])
  return makeObject("tree", concatBytes(parts))
}

const modeMax = 0o7777777

const readTree = memoizeByObject((object: GitObject): readonly TreeEntry[] | undefined => {
  const { data } = object
  const entries: TreeEntry[] = []
  for (let offset = 0; offset < data.length;) {
    let [mode, space] = [0, offset]
    for (let digit; (digit = (data[space] ?? 0) - 0x30) >= 0 && digit < 8; space++) mode = mode * 8 + digit
    if (space === offset || mode > modeMax || data[space] !== 0x20) return undefined
    let end = space + 1
    while (end < data.length && data[end] !== 0) end++
    offset = end + 21
    if (end === space + 1 || offset > data.length) return undefined
    const oid = toHex(data.subarray(end + 1, offset)) as Oid
    entries.push({ mode, name: decodeUtf8Lossy(data, space + 1, end), oid })
  }
  return entries
})

/** The entries of a tree, or nothing if the object is not a well-formed one. */
export const parseTree = (object: GitObject | undefined): readonly TreeEntry[] | undefined =>
  object?.type === "tree" ? readTree(object) : undefined
