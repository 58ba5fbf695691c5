/**
 * Git's lock on a file is the existence of `<file>.lock`. Nothing says whether its maker is alive, so a lock is waited
 * for while it is new, worked around after that, and removed only once it is old.
 */
import { closeSync, mkdirSync, openSync, readlinkSync, rmSync, symlinkSync } from "node:fs"
import { dirname, relative, resolve } from "node:path"
import { setTimeout as sleep } from "node:timers/promises"
import { errorCode } from "../files.ts"
import { readOnlyMode } from "./new-files.ts"
import { statusOf } from "./ref-files.ts"
import type { Scratch } from "./scratch.ts"

// Git itself gives up after a second at most.
const patienceMs = 2000
const pollMs = 10
const abandonedAfterMs = 10 * 60_000
// Only our locks are read-only: unlike a text, a mode is there from the moment that the file is. One process owns
// the home and its calls take turns, so such a lock was left by one that was killed.
const ownerMayWrite = 0o200

/** The locks that this process keeps from one call to the next. */
const kept = new Set<string>()

export const lockPath = (path: string): string => `${path}.lock`

/** How long another program has held the lock. Nothing if none does, and then no file is in the way. */
export const heldForMs = (path: string): number | undefined => {
  const lock = lockPath(path)
  const status = kept.has(path) ? undefined : statusOf(lock)
  if (status === undefined) return undefined
  const ageMs = Math.abs(Date.now() - status.mtimeMs)
  if (ageMs < abandonedAfterMs && status.mode & ownerMayWrite) return ageMs
  rmSync(lock, { force: true })
  return undefined
}

const tryLock = (path: string): boolean => {
  for (let attempt = 0; ; attempt++) {
    try {
      closeSync(openSync(lockPath(path), "wx", readOnlyMode))
      return true
    } catch (error) {
      const code = errorCode(error)
      if (code === "EEXIST") return false
      if (code !== "ENOENT" || attempt === 3) throw error
    }
    // Git removes empty directories at any time.
    mkdirSync(dirname(path), { recursive: true })
  }
}

const lock = async (path: string): Promise<boolean> => {
  for (let waitedMs = 0; waitedMs < patienceMs; waitedMs += pollMs) {
    if (tryLock(path)) return true
    const ageMs = heldForMs(path)
    if (ageMs === undefined) continue
    if (ageMs >= patienceMs) break
    await sleep(pollMs)
  }
  return false
}

/** Runs `work` in any case. Gives false if that was without the lock, so that its holder may yet undo the work. */
export const withGitLock = async (path: string, work: () => void | Promise<void>): Promise<boolean> => {
  if (kept.has(path)) {
    await work()
    return true
  }
  const isOurs = await lock(path)
  try {
    await work()
  } finally {
    if (isOurs) rmSync(lockPath(path), { force: true })
  }
  return isOurs
}

const noteSuffix = ".kept-lock"

/**
 * Takes a lock until the function that it gives is called. A kill may come before anything else records the write, and
 * Heartwood's programs never remove a lock, so a link in `scratch` leads the next opening to it.
 */
export const keepGitLock = async (scratch: Scratch, path: string): Promise<() => void> => {
  if (kept.has(path)) return () => {}
  const note = scratch.path() + noteSuffix
  try {
    symlinkSync(relative(dirname(note), path), note)
  } catch {
    // On a disk without links, a lock that is left stays until we next write that ref.
  }
  const isOurs = await lock(path)
  if (isOurs) kept.add(path)
  return () => {
    if (isOurs && kept.delete(path)) rmSync(lockPath(path), { force: true })
    rmSync(note, { force: true })
  }
}

export const clearKeptLocks = (scratch: Scratch): void => {
  for (const note of scratch.list())
    if (note.endsWith(noteSuffix)) heldForMs(resolve(dirname(note), readlinkSync(note)))
}
