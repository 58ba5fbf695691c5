/** Changes refs that each have a file, by one write or one rename, under Git's lock. */
import { renameSync, rmdirSync, rmSync, type Stats, writeFileSync } from "node:fs"
import { dirname } from "node:path"
import type { RefValue } from "../../core/git/ref-value.ts"
import { errorCode } from "../files.ts"
import { statusOf } from "./ref-files.ts"
import { withGitLock } from "./git-lock.ts"
import type { Scratch } from "./scratch.ts"

const replaceFile = (scratch: Scratch, path: string, text: string, status: Stats | undefined): void => {
  const temporary = scratch.path()
  try {
    writeFileSync(temporary, text)
    // A directory that is in the way holds no refs, or the update would have been refused.
    if (status?.isDirectory()) rmSync(path, { recursive: true })
    renameSync(temporary, path)
  } catch (error) {
    rmSync(temporary, { force: true })
    throw error
  }
}

const writeValue = (scratch: Scratch, path: string, value: RefValue): void => {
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
}

/** Adds to `unsynced` the paths that must be synced for the change to last. Gives whether it had the lock. */
export const writeLooseRef = (
  scratch: Scratch,
  repository: string,
  name: string,
  value: RefValue,
  unsynced: Set<string>,
): Promise<boolean> => {
  const path = `${repository}/${name}`
  // Every directory, because a process that was killed may have made them and never synced them.
  for (let changed = path; changed.length >= repository.length; changed = dirname(changed))
    unsynced.add(changed)
  return withGitLock(path, () => writeValue(scratch, path, value))
}

/** Also removes the directories that it leaves empty, except `refs` and those directly in it. */
export const removeLooseRef = async (
  repository: string,
  name: string,
  unsynced: Set<string>,
): Promise<void> => {
  const path = `${repository}/${name}`
  await withGitLock(path, () => rmSync(path, { force: true }))
  let directory = dirname(name)
  try {
    for (; directory.split("/").length > 2; directory = dirname(directory))
      rmdirSync(`${repository}/${directory}`)
  } catch (error) {
    if (!["ENOTEMPTY", "EEXIST", "ENOENT"].includes(errorCode(error) ?? "")) throw error
  }
  unsynced.add(`${repository}/${directory}`)
}
