/**
 * Git's lock on a file is the existence of `<file>.lock`. Nothing says whether its maker is alive, so a lock is waited
 * for while it is new, worked around after that, and removed only once it is old.
 */
import { closeSync, mkdirSync, openSync, rmSync } from "node:fs"
import { dirname } from "node:path"
import { setTimeout as sleep } from "node:timers/promises"
import { errorCode } from "../files.ts"
import { readOnlyMode } from "./new-files.ts"
import { filesUnder, statusOf } from "./ref-files.ts"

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

/** Takes a lock until the function that it gives is called. */
export const keepGitLock = async (path: string): Promise<() => void> => {
  if (kept.has(path) || !(await lock(path))) return () => {}
  kept.add(path)
  return () => {
    kept.delete(path)
    rmSync(lockPath(path), { force: true })
  }
}

/** Removes those that a killed process of ours has left under a prefix that ends in `/`. */
export const clearOurLocks = (repository: string, prefix: string): void => {
  for (const name of filesUnder(repository, prefix))
    if (name.endsWith(lockPath(""))) heldForMs(`${repository}/${name.slice(0, -lockPath("").length)}`)
}
