import { asBuffer, inByteOrder } from "../bytes.ts"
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
  const labelled = inByteOrder(entries, sortKey).map(({ mode, name, oid }) => ({
    label: `${mode.toString(8)} ${name}\0`,
    oid,
  }))
  const data = Buffer.allocUnsafe(
    labelled.reduce((sum, { label, oid }) => sum + Buffer.byteLength(label) + oid.length / 2, 0),
  )
  let offset = 0
  for (const { label, oid } of labelled) {
    offset += data.write(label, offset)
    offset += data.write(oid, offset, "hex")
  }
  return makeObject("tree", data.subarray(0, offset))
}

const modeMax = 0o7777777

const readTree = memoizeByObject((object: GitObject): readonly TreeEntry[] | undefined => {
  const data = asBuffer(object.data)
  const entries: TreeEntry[] = []
  for (let offset = 0; offset < data.length;) {
    let [mode, space] = [0, offset]
    for (let digit; (digit = (data[space] ?? 0) - 0x30) >= 0 && digit < 8; space++) mode = mode * 8 + digit
    if (space === offset || mode > modeMax || data[space] !== 0x20) return undefined
    let end = space + 1
    while (end < data.length && data[end] !== 0) end++
    offset = end + 21
    if (end === space + 1 || offset > data.length) return undefined
    const oid = data.toString("hex", end + 1, offset) as Oid
    entries.push({ mode, name: data.toString("utf8", space + 1, end), oid })
  }
  return entries
})

/** The entries of a tree, or nothing if the object is not a well-formed one. */
export const parseTree = (object: GitObject | undefined): readonly TreeEntry[] | undefined =>
  object?.type === "tree" ? readTree(object) : undefined
