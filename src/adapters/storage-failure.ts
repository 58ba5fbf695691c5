/** What the failures of a disk or a database mean. */
import { StorageFailed } from "../core/errors.ts"
import { BadGitData } from "../core/git/bad-data.ts"

export const errorCode = (error: unknown): string | undefined =>
  (error as { code?: string } | undefined)?.code

/** An error's message, followed by those of its causes. It is never blank, as that of an `AggregateError` often is. */
export const describeError = (error: unknown): string => {
  if (!(error instanceof Error)) return String(error)
  const causes: unknown[] = error instanceof AggregateError ? error.errors : []
  const told = [...causes, ...(error.cause === undefined ? [] : [error.cause])].map(describeError)
  return [error.message, told.join("; ")].filter(Boolean).join(": ") || (errorCode(error) ?? error.name)
}

// LevelDB and Git report the system's words for an error, and not its code.
const reasons = [
  [
    "full",
    /ENOSPC|EDQUOT|EFBIG|No space left|quota ?exceeded|File too large|Out of diskspace/i,
    "Free some space.",
  ],
  [
    "read-only",
    /EROFS|EACCES|EPERM|Read-only file system|Permission denied|not permitted/i,
    "Check its permissions.",
  ],
  [
    "damaged",
    /Corruption:|\.ldb: Invalid argument|is corrupt|is malformed|not a database|bad (tree )?object|unable to read|missing \w+ object/i,
    "",
  ],
] as const

/** `action` completes the words "Could not". */
export const storageFailure = (action: string, error: unknown): StorageFailed => {
  if (error instanceof StorageFailed) return error
  const cause = describeError(error)
  const [reason, , remedy] = reasons.find(([, pattern]) => pattern.test(cause)) ?? [
    "other" as const,
    null,
    "",
  ]
  return new StorageFailed({
    reason: error instanceof BadGitData ? "damaged" : reason,
    message: `Could not ${action}: ${cause.replace(/\.$/, "")}. ${remedy}`.trim(),
  })
}
