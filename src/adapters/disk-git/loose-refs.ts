/**
 * Refs that each have a file. One process owns the home and every change is one write or one rename, so no lock file is made,
 * and one that another program left behind stops nothing.
 */
import {
  mkdirSync,
  readdirSync,
  renameSync,
  rmdirSync,
  rmSync,
  type Stats,
  statSync,
  unlinkSync,
  writeFileSync,
} from "node:fs"
import { dirname } from "node:path"
import { parseOid } from "../../core/ids.ts"
import { errorCode, ifPresent, readIfPresent } from "../../host/files.ts"
import { isStorableRefName, type RefValue } from "../git-rules.ts"
import type { Scratch } from "./scratch.ts"

const statusOf = (path: string): Stats | undefined =>
  ifPresent(() => statSync(path, { throwIfNoEntry: false }))

export const hasLooseRef = (repository: string, name: string): boolean =>
  statusOf(`${repository}/${name}`)?.isFile() === true

/** `null` for a file that holds no ref. It still hides a packed ref of its name, which would be out of date. */
export const readLooseRef = (repository: string, name: string): RefValue | null | undefined => {
  const text = readIfPresent(`${repository}/${name}`)?.replace(/[\t\n\r ]+$/, "")
  if (text === undefined) return undefined
  if (!text.startsWith("ref:")) return parseOid(text) ?? null
  const symbolic = text.slice("ref:".length).trimStart()
  return isStorableRefName(symbolic) ? { symbolic } : null
}

/** The names of all the files under a prefix that ends in `/`. */
function* filesUnder(repository: string, prefix: string): Generator<string> {
  const pending = statusOf(`${repository}/${prefix.slice(0, -1)}`)?.isDirectory() ? [prefix] : []
  for (let directory; (directory = pending.pop());) {
    const path = `${repository}/${directory}`
    for (const entry of ifPresent(() => readdirSync(path, { withFileTypes: true })) ?? []) {
      if (entry.isDirectory()) pending.push(`${directory}${entry.name}/`)
      else yield directory + entry.name
    }
  }
}

export function* looseRefsUnder(repository: string, prefix: string): Generator<string> {
  for (const name of filesUnder(repository, prefix)) if (isStorableRefName(name)) yield name
}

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
