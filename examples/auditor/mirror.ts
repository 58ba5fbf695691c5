/** Reads a bare Git repository for `verifyRepository`. Git only unpacks here: nothing that it says is trusted. */
import { spawnSync } from "node:child_process"
import type { RawObject, RepositoryContents } from "sapwood/protocol"

const outputSizeMaxBytes = 2 ** 30

const git = (path: string, parameters: readonly string[], input = "") => {
  const options = { input, maxBuffer: outputSizeMaxBytes }
  return spawnSync("git", ["--no-replace-objects", `--git-dir=${path}`, ...parameters], options)
}

/** The output of `git cat-file --batch`, as far as it is whole. */
const parseBatch = (output: Buffer): Map<string, RawObject> => {
  const objects = new Map<string, RawObject>()
  for (let offset = 0, start; (start = output.indexOf("\n", offset) + 1) > 0;) {
    const [id = "", type = "", size] = output.toString("latin1", offset, start - 1).split(" ")
    offset = size === undefined ? start : start + Number(size) + 1
    if (size !== undefined && offset <= output.length)
      objects.set(id, { type, content: output.subarray(start, offset - 1) })
  }
  return objects
}

export interface Mirror extends Omit<RepositoryContents, "id"> {
  /** The branch that `HEAD` names, if it names one. */
  readonly branch: string | undefined
}

export const openMirror = (path: string): Mirror => {
  const listed = git(path, ["for-each-ref", "--format=%(refname) %(objectname)"])
  if (listed.status !== 0)
    throw new Error(
      `Cannot read ${path} as a bare repository: ${String(listed.error ?? listed.stderr).trim()}`,
    )
  const lines = listed.stdout.toString().split("\n").filter(Boolean)
  const refs = new Map(lines.map((line) => line.split(" ") as [string, string]))
  const ask = (...parameters: string[]) => git(path, parameters).stdout.toString().trim() || undefined
  const head = ask("rev-parse", "--quiet", "--verify", "HEAD")
  if (head) refs.set("HEAD", head)

  const objects = parseBatch(git(path, ["cat-file", "--batch", "--batch-all-objects", "--unordered"]).stdout)
  // The batch ends early at a damaged object, or when it is too large.
  const readOne = (id: string) => parseBatch(git(path, ["cat-file", "--batch"], id).stdout).get(id)
  return {
    refs,
    read: (id) => objects.get(id) ?? readOne(id),
    branch: ask("symbolic-ref", "--quiet", "HEAD"),
  }
}
