/** The tree of an operation: its actions, a manifest that names its type, and any attached files. */
import * as Result from "effect/Result"
import * as Schema from "effect/Schema"
import { type GitObject, makeObject } from "../git/object.ts"
import { fileMode, makeTree, parseTree, submoduleMode, type TreeEntry, treeMode } from "../git/tree.ts"
import type { Oid } from "../ids.ts"
import { isJsonObject, parseJson } from "../json/parse.ts"
import { decoderOf, record, Unsigned } from "../json/shape.ts"
import { memoize } from "../memo.ts"

export const embedsFolder = "embeds"

export const makeChangeTree = (
  typeName: string,
  actions: readonly string[],
  embeds: ReadonlyMap<string, Oid>,
): { tree: Oid; objects: GitObject[] } => {
  const objects = [...actions, JSON.stringify({ typeName, version: 1 })].map((text) =>
    makeObject("blob", text),
  )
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

/** The blobs of the actions, then that of the manifest. None if the object is no tree with a manifest. */
export const changeFiles = (tree: GitObject | undefined): Oid[] => {
  const entries = parseTree(tree) ?? []
  const manifest = entries.find(({ name }) => name === "manifest")
  return manifest === undefined ? [] : [...actionBlobs(entries), manifest.oid]
}

const version = Schema.optionalKey(Unsigned.check(Schema.isGreaterThan(0)))
const decodeManifest = decoderOf(record({ typeName: Schema.String, version }))
const decodeLegacyManifest = decoderOf(record({ typename: Schema.String, version }))

/**
 * The name is not checked: it need not be the object's type, or a type name at all. Nearly all manifests are the
 * same, and reading each anew adds a seventh to the time to parse operations.
 */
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
