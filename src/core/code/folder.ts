/**
 * A tree of a project's files. Unlike the trees of Radicle's own objects, it may have names that are not UTF-8. In
 * those, each byte above 127 is held as the lone surrogate U+DC00 plus that byte, so the name can be written back.
 */
import { concatBytes, decodeUtf8, encodeUtf8, fromHex, inByteOrder, toHex } from "../bytes.ts"
import { type GitObject, makeObject } from "../git/object.ts"
import { fileMode, parseTree, submoduleMode, treeMode } from "../git/tree.ts"
import type { Oid } from "../ids.ts"
import { memoizeByObject } from "../memo.ts"

const modeNumbers = {
  file: fileMode,
  executable: 0o100755,
  link: 0o120000,
  folder: treeMode,
  submodule: submoduleMode,
} as const

export type FileMode = keyof typeof modeNumbers

export interface Entry {
  readonly id: Oid
  readonly mode: FileMode
}

/** By name, in Git's order. */
export type Folder = ReadonlyMap<string, Entry>

export const emptyTree: Oid = "4b825dc642cb6eb9a060e54bf8d69288fbee4904" as Oid

export const isRegular = ({ mode }: Entry): boolean => mode === "file" || mode === "executable"

export const isSameEntry = (one: Entry | undefined, other: Entry | undefined): boolean =>
  one?.id === other?.id && one?.mode === other?.mode

/** A file may turn executable and stay the same file, but not turn into a link. */
export const isSameKind = (one: Entry, other: Entry): boolean =>
  one.mode === other.mode || (isRegular(one) && isRegular(other))

/** Old versions of Git wrote more permissions than it now tells apart. */
const modeOf = (number: number): FileMode => {
  const kind = number & 0o170000
  if (kind === 0o100000) return number & 0o100 ? "executable" : "file"
  return kind === treeMode ? "folder" : kind === modeNumbers.link ? "link" : "submodule"
}

const escapeBase = 0xdc00

export const nameOf = (bytes: Uint8Array): string =>
  decodeUtf8(bytes) ??
  Array.from(bytes, (byte) => String.fromCharCode(byte < 128 ? byte : escapeBase + byte)).join("")

export const bytesOf = (name: string): Uint8Array =>
  /\p{Cs}/u.test(name) ? Uint8Array.from(name, (unit) => unit.charCodeAt(0) % 256) : encodeUtf8(name)

/** Nothing if the object is not a well-formed tree. */
export const parseFolder: (object: GitObject) => Folder | undefined = memoizeByObject((object: GitObject) => {
  const { data } = object
  let offset = 0
  const entries = parseTree(object)?.map(({ name, mode, oid }) => {
    const start = offset
    const end = data.indexOf(0, start)
    offset = end + 21
    const exact = name.includes("\ufffd") ? nameOf(data.subarray(data.indexOf(0x20, start) + 1, end)) : name
    return [exact, { id: oid, mode: modeOf(mode) }] as const
  })
  return entries && new Map(entries)
})

/** Git sorts a folder as though its name ended in a slash. */
export const sortingName = (name: string, { mode }: Entry): string => (mode === "folder" ? `${name}/` : name)

export const makeFolder = (folder: Folder): GitObject => {
  const keyed = [...folder].map(([name, entry]) => ({
    name,
    entry,
    key: toHex(bytesOf(sortingName(name, entry))),
  }))
  const parts = inByteOrder(keyed, ({ key }) => key).flatMap(({ name, entry }) => [
    encodeUtf8(`${modeNumbers[entry.mode].toString(8)} `),
    bytesOf(name),
    fromHex(`00${entry.id}`),
  ])
  return makeObject("tree", concatBytes(parts))
}

/** A path that differs between two trees. It names no folder. */
export interface PathChange {
  readonly path: string
  readonly old: Entry | undefined
  readonly new: Entry | undefined
}

export const baseName = (path: string): string => path.slice(path.lastIndexOf("/") + 1)
