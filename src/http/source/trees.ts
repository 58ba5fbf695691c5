import { posix } from "node:path"
import { byteOrder } from "../../core/bytes.ts"
import { NotFound } from "../../core/errors.ts"
import { limits } from "../../core/limits.ts"
import { readCommit } from "./commits.ts"
import { contentOf, describeObjects, readBlob, runGit, type Source } from "./objects.ts"
import type { Blob, Tree } from "./shapes.ts"

const kinds = { tree: "tree", blob: "blob", commit: "submodule" } as const

const usualNames = ["", ".md", ".markdown", ".txt", ".rst", ".org"]
  .map((end) => `README${end}`)
  .concat("Readme.md")
const readmeNames = [...usualNames, ...usualNames.map((name) => name.toLowerCase())]

export const readTree = async (source: Source, commit: string, wanted: string): Promise<Tree> => {
  const path = wanted.replace(/\/+$/, "")
  const [found] = await describeObjects(source, [`${commit}:${path}`])
  if (found?.type !== "tree") throw new NotFound({ message: `There is no folder ${path} in ${commit}.` })
  const [listing, lastCommit] = await Promise.all([
    runGit(source, { command: ["ls-tree", "-z", found.oid] }),
    readCommit(source, commit),
  ])
  const entries = [...listing.toString().matchAll(/\d+ (\w+) (\w+)\t([^\0]*)\0/g)]
    .map(([, type, oid = "", name = ""]) => {
      return {
        path: path === "" ? name : `${path}/${name}`,
        oid,
        name,
        kind: kinds[type as keyof typeof kinds],
      }
    })
    .sort((a, b) => Number(a.kind === "blob") - Number(b.kind === "blob") || byteOrder(a.name, b.name))
  return { entries, lastCommit, name: posix.basename(path), path }
}

export const readFile = async (source: Source, commit: string, path: string): Promise<Blob> => {
  const bytes = await readBlob(source, `${commit}:${path}`, limits.httpBlobSizeMaxBytes)
  return {
    ...contentOf(bytes),
    name: posix.basename(path),
    path,
    lastCommit: await readCommit(source, commit, path),
  }
}

export const readReadme = async (source: Source, commit: string): Promise<Blob> => {
  const found = await describeObjects(
    source,
    readmeNames.map((name) => `${commit}:${name}`),
  )
  const name = readmeNames.find((_, index) => found[index]?.type === "blob")
  if (name === undefined) throw new NotFound({ message: `There is no readme in ${commit}.` })
  return readFile(source, commit, name)
}
