import { asBuffer, byteOrder } from "../bytes.ts"
import { type Oid, oidBytes } from "../ids.ts"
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

export const makeTree = (entries: readonly TreeEntry[]): GitObject =>
  makeObject(
    "tree",
    Buffer.concat(
      entries
        .toSorted((a, b) => byteOrder(sortKey(a), sortKey(b)))
        .flatMap(({ mode, name, oid }) => [Buffer.from(`${mode.toString(8)} ${name}\0`), oidBytes(oid)]),
    ),
  )

/** The entries of a tree, or nothing if the object is not a well-formed one. */
export const parseTree = (object: GitObject | undefined): TreeEntry[] | undefined => {
  if (object?.type !== "tree") return undefined
  const data = asBuffer(object.data)
  const entries: TreeEntry[] = []
  for (let offset = 0; offset < data.length;) {
    const space = data.indexOf(0x20, offset)
    const end = data.indexOf(0, offset)
    if (space < 0 || end <= space + 1 || end + 21 > data.length) return undefined
    const mode = data.toString("latin1", offset, space)
    if (!/^[0-7]{1,7}$/.test(mode)) return undefined
    offset = end + 21
    entries.push({
      mode: parseInt(mode, 8),
      name: data.toString("utf8", space + 1, end),
      oid: data.toString("hex", end + 1, offset) as Oid,
    })
  }
  return entries
}
