/**
 * LevelDB's POSIX lock keeps other processes out, but not this one: a second opening here either gets in too, or is
 * refused and drops the first one's lock in doing so. So LevelDB is never asked twice. The table of descriptors is the
 * one thing that all threads and all copies of this package share, and a thread's descriptors close when it ends.
 */
import { closeSync, fstatSync, openSync, readdirSync } from "node:fs"

/** The same for every path that leads to a file. Nothing if the descriptor has been closed. */
const fileBehind = (descriptor: number): string | undefined => {
  try {
    const { dev, ino } = fstatSync(descriptor, { bigint: true })
    return `${dev}:${ino}`
  } catch {
    return undefined
  }
}

const isOpenElsewhere = (own: number): boolean => {
  const file = fileBehind(own)
  return readdirSync("/dev/fd")
    .map(Number)
    .some((other) => other !== own && fileBehind(other) === file)
}

/**
 * Holds a directory open, and gives the function that lets go. Gives nothing if this process holds it already.
 * Each claimant opens before it looks, so of two that race, at most one wins.
 */
export const claimInProcess = (directory: string): (() => void) | undefined => {
  const descriptor = openSync(directory, "r")
  let isOurs = false
  try {
    isOurs = !isOpenElsewhere(descriptor)
  } finally {
    if (!isOurs) closeSync(descriptor)
  }
  return isOurs ? () => closeSync(descriptor) : undefined
}
