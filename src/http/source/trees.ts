import { byteOrder } from "../../core/bytes.ts"
import { baseName } from "../../core/code/folder.ts"
import { NotFound } from "../../core/errors.ts"
import { limits } from "../../core/limits.ts"
import { readCommit } from "./commits.ts"
import { blobAt, contentOf, readBlob, shownPath, type Source } from "./objects.ts"
import type { Blob, Tree } from "./shapes.ts"

const kinds = { tree: "tree", blob: "blob", commit: "submodule" } as const

const usualNames = ["", ".md", ".markdown", ".txt", ".rst", ".org"]
  .map((end) => `README${end}`)
  .concat("Readme.md")
const readmeNames = [...usualNames, ...usualNames.map((name) => name.toLowerCase())]

export const readTree = async (source: Source, commit: string, wanted: string): Promise<Tree> => {
  const path = wanted.replace(/\/+$/, "")
  const entries = (await source.code.tree(commit, path))
    .map((entry) => ({
      path: shownPath(entry.path),
      oid: entry.id,
      name: shownPath(entry.name),
      kind: kinds[entry.type],
    }))
    .sort((a, b) => Number(a.kind === "blob") - Number(b.kind === "blob") || byteOrder(a.name, b.name))
  return { entries, lastCommit: await readCommit(source, commit), name: baseName(path), path }
}

export const readFile = async (source: Source, commit: string, path: string): Promise<Blob> => ({
  ...contentOf(await readBlob(source, await blobAt(source, commit, path), limits.httpBlobSizeMaxBytes)),
  name: baseName(path),
  path,
  lastCommit: await readCommit(source, commit, path),
})

export const readReadme = async (source: Source, commit: string): Promise<Blob> => {
  const files = (await source.code.tree(commit)).filter(({ type }) => type === "blob")
  const name = readmeNames.find((one) => files.some((file) => file.name === one))
  if (name === undefined) throw new NotFound({ message: `There is no readme in ${commit}.` })
  return readFile(source, commit, name)
}
