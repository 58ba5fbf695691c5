/** The peers' end of a fetch is Git itself, so a node is judged by no server or pack reader of ours. */
import { type ChildProcessWithoutNullStreams, spawn, spawnSync } from "node:child_process"
import { mkdirSync, renameSync, writeFileSync } from "node:fs"
import { join } from "node:path"
import { GitUnavailable } from "../../../src/core/errors.ts"
import type { GitObject } from "../../../src/core/git/object.ts"
import { limits } from "../../../src/core/limits.ts"
import { samplePack } from "../../acceptance/git-samples.ts"

const environment = () => ({ PATH: process.env.PATH, GIT_CONFIG_NOSYSTEM: "1", GIT_PROTOCOL: "version=2" })

export const git = (folder: string, words: readonly string[], input?: Uint8Array | string): Buffer => {
  const options = { env: environment(), input, maxBuffer: limits.conformanceAnswerSizeMaxBytes }
  const { error, status, stdout, stderr } = spawnSync("git", ["--git-dir", folder, ...words], options)
  if (error !== undefined && status === null)
    throw new GitUnavailable({ message: `The conformance kit needs Git on the PATH: ${error.message}.` })
  if (status !== 0) throw new Error(`\`git ${words[0]}\` says: ${stderr.toString().trim()}`)
  return stdout
}

export const uploadPack = (folder: string): ChildProcessWithoutNullStreams => {
  const child = spawn("git", ["upload-pack", "--strict", folder], { env: environment() })
  child.stdin.on("error", () => {})
  child.stderr.resume()
  return child.on("error", () => {})
}

/** Makes a bare repository that holds these objects and no refs. */
export const writeObjects = (folder: string, objects: readonly GitObject[]): void => {
  for (const name of ["objects/pack", "refs"]) mkdirSync(join(folder, name), { recursive: true })
  writeFileSync(join(folder, "HEAD"), "ref: refs/heads/main\n")
  writeFileSync(join(folder, "config"), "[core]\n\tbare = true\n")
  const distinct = new Map(objects.map((object) => [object.oid, object]))
  if (distinct.size > 0) git(folder, ["index-pack", "--stdin"], samplePack([...distinct.values()]))
}

/** Replaces all its refs. They are written by hand, since Git would not point one at a malformed commit. */
export const writeRefs = (folder: string, refs: Iterable<readonly [string, string | null]>): void => {
  const path = join(folder, "packed-refs")
  writeFileSync(`${path}.new`, Array.from(refs, ([name, oid]) => `${oid} ${name}\n`).join(""))
  renameSync(`${path}.new`, path)
}

/** Makes a bare repository of a pack that the node sent. */
export const unpack = (folder: string, pack: Uint8Array): string => {
  writeObjects(folder, [])
  git(folder, ["index-pack", "--strict", "--stdin"], pack)
  return folder
}
