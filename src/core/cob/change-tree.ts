/** The tree of an operation: its actions, a manifest that names its type, and any attached files. */
import * as Result from "effect/Result"
import * as Schema from "effect/Schema"
import { toHex } from "../bytes.ts"
import { type GitObject, makeObject } from "../git/object.ts"
import { fileMode, makeTree, parseTree, submoduleMode, type TreeEntry, treeMode } from "../git/tree.ts"
import type { Oid } from "../ids.ts"
import { isJsonObject, parseJson } from "../json/parse.ts"
import { decoderOf, record, Unsigned } from "../json/shape.ts"
import { memoize } from "../memo.ts"

export const embedsFolder = "embeds"

const manifestBlob = memoize(64, (typeName: string) =>
  makeObject("blob", JSON.stringify({ typeName, version: 1 })),
)

export const makeChangeTree = (
  typeName: string,
  actions: readonly string[],
  embeds: ReadonlyMap<string, Oid>,
): { tree: Oid; objects: GitObject[] } => {
  const objects = [...actions.map((action) => makeObject("blob", action)), manifestBlob(typeName)]
  const entries = objects.map(({ oid }, index) => ({
    mode: fileMode,
    name: index < actions.length ? String(index) : "manifest",
    oid,
  }))
  if (embeds.size > 0) {
    const folder = makeTree([...embeds].map(([name, oid]) => ({ mode: fileMode, name, oid })))
    objects.push(folder)
    entries.push({ mode: treeMode, name: embedsFolder, oid: folder.oid })
  }
  const tree = makeTree(entries)
  return { tree: tree.oid, objects: [...objects, tree] }
}

/** The blobs of a change tree that are actions, in the order in which they run. */
const actionBlobs = (entries: readonly TreeEntry[]): Oid[] => {
  const byNumber = new Map<number, Oid>()
  for (const { mode, name, oid } of entries) {
    const number = /^[+-]?\d+$/.test(name) ? Number(name) : Infinity
    if (mode !== treeMode && mode !== submoduleMode && number >= -128 && number <= 127)
      byNumber.set(number, oid)
  }
  return [...byNumber].sort(([a], [b]) => a - b).map(([, oid]) => oid)
}

const anyFiles = (entries: readonly TreeEntry[] = []): Oid[] => {
  const manifest = entries.find(({ name }) => name === "manifest")
  return manifest === undefined ? [] : [...actionBlobs(entries), manifest.oid]
}

const hexLabelOf = (name: string): string => toHex(Buffer.from(`${fileMode.toString(8)} ${name}\0`))
const actionLabels = ["0", "1", "2", "3"].map(hexLabelOf)
const manifestLabel = hexLabelOf("manifest")
const usualSizeMaxBytes = 160

/** Nearly every tree holds a few actions in order, and the manifest. Its hex already spells their ids. */
const usualFiles = (hex: string): Oid[] | undefined => {
  const files: Oid[] = []
  let at = 0
  for (let label; (label = actionLabels[files.length]) && hex.slice(at, at + label.length) === label;)
    files.push(hex.slice((at += label.length), (at += 40)) as Oid)
  files.push(hex.slice(-40) as Oid)
  return hex.slice(at, -40) === manifestLabel ? files : undefined
}

/** The blobs of the actions, then that of the manifest. None if the object is no tree with a manifest. */
export const changeFiles = (tree: GitObject | undefined): Oid[] =>
  (tree?.type === "tree" && tree.data.length <= usualSizeMaxBytes && usualFiles(toHex(tree.data))) ||
  anyFiles(parseTree(tree))

const version = Schema.optionalKey(Unsigned.check(Schema.isGreaterThan(0)))
const decodeManifest = decoderOf(record({ typeName: Schema.String, version }))
const decodeLegacyManifest = decoderOf(record({ typename: Schema.String, version }))

/** The name is not checked: it need not be the object's type, or a type name at all. */
export const parseManifest = memoize(
  64,
  (text: string): { typeName: string; version: number } | undefined => {
    const json = Result.getOrNull(parseJson(text, ["typeName", "typename", "version"]))
    const isLegacy = isJsonObject(json) && "typename" in json
    if (isLegacy && "typeName" in json) return undefined
    const manifest = isLegacy
      ? Result.map(decodeLegacyManifest(json), ({ typename, ...rest }) => ({ typeName: typename, ...rest }))
      : decodeManifest(json)
    return Result.isSuccess(manifest) ? { version: 1, ...manifest.success } : undefined
  },
)
