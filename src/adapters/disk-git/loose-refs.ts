/**
 * Changes refs that each have a file. One process owns the home and every change is one write or one rename, so no
 * lock file is made, and one that another program left behind stops nothing.
 */
import { mkdirSync, renameSync, rmdirSync, rmSync, type Stats, unlinkSync, writeFileSync } from "node:fs"
import { dirname } from "node:path"
import type { RefValue } from "../../core/git/ref-value.ts"
import { errorCode } from "../../host/files.ts"
import { hasLooseRef, statusOf } from "../../host/ref-files.ts"
import type { Scratch } from "./scratch.ts"

const replaceFile = (scratch: Scratch, path: string, text: string, status: Stats | undefined): void => {
  const temporary = scratch.path()
  try {
    writeFileSync(temporary, text)
    // A directory that is in the way holds no refs, or the update would have been refused.
    if (status?.isDirectory()) rmSync(path, { recursive: true })
    if (status === undefined) mkdirSync(dirname(path), { recursive: true })
    renameSync(temporary, path)
  } catch (error) {
    rmSync(temporary, { force: true })
    throw error
  }
}

/** Adds to `unsynced` the paths that must be synced for the change to last. */
export const writeLooseRef = (
  scratch: Scratch,
  repository: string,
  name: string,
  value: RefValue,
  unsynced: Set<string>,
): void => {
  const path = `${repository}/${name}`
  const status = statusOf(path)
  if (typeof value !== "string") replaceFile(scratch, path, `ref: ${value.symbolic}\n`, status)
  // A rename over a file makes ext4 flush it, which costs more than all the rest of a comment. One write within
  // a sector is whole after a kill or a power cut too. A file with a second name may be somebody's backup.
  else if (
    status?.isFile() &&
    status.size === value.length + 1 &&
    status.nlink === 1 &&
    status.mode & 0o200
  ) {
    writeFileSync(path, `${value}\n`, { flag: "r+" })
  } else replaceFile(scratch, path, `${value}\n`, status)
  // Every directory, because a process that was killed may have made them and never synced them.
  for (let changed = path; changed.length >= repository.length; changed = dirname(changed))
    unsynced.add(changed)
}

/** Also removes the directories that it leaves empty, except `refs` and those directly in it. */
export const removeLooseRef = (repository: string, name: string, unsynced: Set<string>): void => {
  if (!hasLooseRef(repository, name)) return
  unlinkSync(`${repository}/${name}`)
  let directory = dirname(name)
  try {
    for (; directory.split("/").length > 2; directory = dirname(directory))
      rmdirSync(`${repository}/${directory}`)
  } catch (error) {
    if (!["ENOTEMPTY", "EEXIST"].includes(errorCode(error) ?? "")) throw error
  }
  unsynced.add(`${repository}/${directory}`)
}
