/** The log of a node that runs in the background. */
import { closeSync, fstatSync, mkdirSync, openSync, readSync, renameSync } from "node:fs"
import { join } from "node:path"
import { limits } from "../../../core/limits.ts"
import { ifPresent } from "../../../node/files.ts"
import { home } from "../../environment.ts"

export const logPath = (): string => join(home().node, "node.log")

export const oldLogPath = (): string => `${logPath()}.old`

/** Keeps the log of the run before, and opens a new one. */
export const openNewLog = (): number => {
  mkdirSync(home().node, { recursive: true })
  ifPresent(() => renameSync(logPath(), oldLogPath()))
  return openSync(logPath(), "a", 0o600)
}

export interface LogPlace {
  readonly file: number
  readonly offset: number
}

/** The whole lines after a place, or from the start if a new log has begun. */
export const readLog = (from?: LogPlace): { lines: string[]; place: LogPlace | undefined } => {
  const descriptor = ifPresent(() => openSync(logPath(), "r"))
  if (descriptor === undefined) return { lines: [], place: undefined }
  try {
    const { ino: file, size } = fstatSync(descriptor)
    const start = Math.max(
      from?.file === file && from.offset <= size ? from.offset : 0,
      size - limits.logTailSizeMaxBytes,
    )
    const bytes = Buffer.alloc(size - start)
    const end = bytes.subarray(0, readSync(descriptor, bytes, 0, bytes.length, start)).lastIndexOf("\n") + 1
    return {
      lines: bytes.toString("utf8", 0, end).split("\n").slice(0, -1),
      place: { file, offset: start + end },
    }
  } finally {
    closeSync(descriptor)
  }
}

/** A line that the logger did not write, such as the error that ended the node, has no time or level. */
export const logEntry = (line: string): { time: number | null; level: string | null; message: string } => {
  const [, date, level, message = line] = /^(\d{4}-\S+Z) ([A-Z]+) +(.*)$/s.exec(line) ?? []
  return { time: date ? Date.parse(date) : null, level: level?.toLowerCase() ?? null, message }
}
