/** Puts the files of objects and packs in place, each whole or not at all. */
import { existsSync, mkdirSync, renameSync, rmSync, writeFileSync } from "node:fs"
import { dirname } from "node:path"
import { errorCode, settleAll, syncPaths, writeSynced } from "../files.ts"
import { discard, type Scratch } from "./scratch.ts"

export const readOnlyMode = 0o444

export type NewFile = readonly [path: string, content: Uint8Array]

const makeDirectoryFor = (path: string): void => {
  try {
    // Not recursive: a repository that was removed must not come back in part.
    if (!existsSync(dirname(path))) mkdirSync(dirname(path))
  } catch (error) {
    if (errorCode(error) !== "EEXIST") throw error
  }
}

/**
 * Renames a file, making its directory if need be: a repack removes empty ones at any time.
 * Adds to `unsynced` the directories that must be synced for the name to last.
 */
export const moveInto = (from: string, to: string, unsynced: Set<string>): void => {
  // Another write may have made the directory a moment ago, and not yet have synced its name.
  unsynced.add(dirname(to)).add(dirname(dirname(to)))
  for (let attempt = 0; ; attempt++) {
    try {
      return renameSync(from, to)
    } catch (error) {
      if (errorCode(error) !== "ENOENT" || attempt === 3) throw error
    }
    makeDirectoryFor(to)
  }
}

/** Every file is on the disk before any has its name, and names are given in order. */
export const writeFiles = async (scratch: Scratch, files: readonly NewFile[]): Promise<void> => {
  const staged = files.map(([path, content]) => ({ path, content, temporary: scratch.path() }))
  const directories = new Set<string>()
  try {
    await settleAll(staged.map(({ temporary, content }) => writeSynced(temporary, content, readOnlyMode)))
    for (const { temporary, path } of staged) moveInto(temporary, path, directories)
  } catch (error) {
    await Promise.all(staged.map(({ temporary }) => discard(temporary)))
    throw error
  }
  await syncPaths(directories)
}

/**
 * Writes the files and their directories while `safeguard` is under way, and names them only after it has succeeded.
 * Adds to `unsynced` the paths that must be synced for them to last.
 */
export const placeUnsynced = async (
  scratch: Scratch,
  files: readonly NewFile[],
  safeguard: Promise<void>,
  unsynced: Set<string>,
): Promise<void> => {
  const staged: { temporary: string; path: string }[] = []
  try {
    try {
      for (const [path, content] of files) {
        const temporary = scratch.path()
        staged.push({ temporary, path })
        writeFileSync(temporary, content, { flag: "wx", mode: readOnlyMode })
        makeDirectoryFor(path)
      }
    } finally {
      await safeguard
    }
    for (const { temporary, path } of staged) moveInto(temporary, path, unsynced.add(path))
  } catch (error) {
    for (const { temporary } of staged) rmSync(temporary, { force: true })
    throw error
  }
}
